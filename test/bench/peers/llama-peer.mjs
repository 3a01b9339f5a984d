// Usage: llama-peer.mjs INSTALL_FOLDER GGUF TASK_JSON. Greedy generation in llama.cpp, with no lens.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

const [folder, modelPath, json] = process.argv.slice(2);
const { threads, prompt, tokens } = JSON.parse(json);
const entry = createRequire(join(folder, 'package.json')).resolve('node-llama-cpp');
const { getLlama } = await import(pathToFileURL(entry).href);

const llama = await getLlama({ gpu: false, build: 'never', maxThreads: threads });
const model = await llama.loadModel({ modelPath });
const context = await model.createContext({ threads, contextSize: 1024 });
const ids = [];
const times = [];
for await (const id of context.getSequence().evaluate(model.tokenize(prompt), { temperature: 0 })) {
  if (ids.length === 0) console.log('first token');
  times.push(performance.now());
  if (ids.push(id) === tokens) break;
}
console.log(JSON.stringify({ ids, speed: (1000 * (ids.length - 1)) / (times.at(-1) - times[0]) }));
