// The key-value pairs in a GGUF file's header, such as `general.architecture` and `tokenizer.ggml.tokens`.

/** Integers of every width are numbers. */
export type GgufValue = number | boolean | string | readonly GgufValue[];

export type GgufMetadata = Readonly<Record<string, GgufValue | undefined>>;
