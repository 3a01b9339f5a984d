// The public library: what `import … from 'decode-lens'` gives. A released name is never removed or changed.
export { estimateForks } from './api/estimate-forks';
export { readMessages, runMessages } from './api/messages';
export { loadModel } from './api/model';
export { score } from './api/score';
export { readTrace, runText, runTokens, writeTrace } from './api/traces';
export { InputError } from './common/errors';

export type { AttributeOptions, ForksOptions, PatchOptions, SourcesOptions } from './api/cause-options';
export type { CallOptions, ChatTemplateOptions } from './api/options';
export type {
  AnalyzeOptions,
  GenerateOptions,
  GenerationStream,
  GradedSample,
  LoadModelOptions,
  MeasureOptions,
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
export type {
  Attribution,
  ContextSource,
  ExpertScore,
  ForkPlan,
  ForkPoint,
  Forks,
  ForkSample,
  Patching,
  Sources,
} from './causes/types';
export type { Progress } from './common/progress';
export type { Device, LayerChoice, Precision } from './common/settings';
export type { Ablation, Edit, Steering, SweptEdit } from './formats/edits';
export type { Conversation, Message, MessageRole, TextPart, ToolCall } from './formats/messages';
export type { Score } from './formats/score';
export type { Decision, Finish, Layers, ModelInfo, Run, Span, Token, Trace } from './formats/trace';
