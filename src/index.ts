// The public library: what `import … from 'decode-lens'` gives. A released name is never removed or changed.
export { readMessages, runMessages } from './api/messages';
export { loadModel } from './api/model';
export { score } from './api/score';
export { readTrace, runText, runTokens, writeTrace } from './api/traces';
export { InputError } from './common/errors';

export type {
  AnalyzeOptions,
  CallOptions,
  ChatTemplateOptions,
  GenerateOptions,
  GenerationStream,
  GradedSample,
  LoadModelOptions,
  Model,
  ModelInput,
  ReadMessagesOptions,
  RecordedConversation,
  RedecodeOptions,
  ScoreFile,
  ScoreOptions,
  ScoreResult,
  ScoreRow,
} from './api/types';
export type { Progress } from './common/progress';
export type { Device, Precision } from './common/settings';
export type { Conversation, Message, MessageRole, TextPart, ToolCall } from './formats/messages';
export type { Score } from './formats/score';
export type { Decision, Finish, Layers, ModelInfo, Run, Span, Token, Trace } from './formats/trace';
