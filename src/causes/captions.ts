// One line for each view: what it shows, and what it does not prove. The panel and the command line share them.

export const CAPTIONS = {
  parts:
    'What each part wrote directly to the logit difference. It does not prove that removing the part would change the token.',
  experts:
    "Each chosen expert's part of its MLP's score, with the router's weight counted in. Only a whole MLP can be switched off.",
  head: 'Where this head attended, and what it carried from each token. Attention alone does not prove a cause.',
  sublayers:
    'The plain lens after each attention and MLP. It shows what can be read there, not what later blocks use.',
  sources:
    'How much likelier each part of the context made this text, found by removing parts. It does not prove how the model used them.',
  forks:
    'The answers of samples that go on from each point. A jump shows where the answer became likely, not why, and may be chance if intervals overlap.',
  patching:
    'How much of the clean result one clean state brings back in the corrupt prompt. It shows that a state is enough here, not that it is needed.',
  edits:
    'The text decoded again with the edit, under the same noise. A change shows that the edit matters here, not what the part does elsewhere.',
} as const;

export const NUMBERING = 'Blocks and heads count from 0: head 9.6 is in block 9, which writes lens layer 10.';

export const EXPERT_NUMBERING =
  'Blocks and experts count from 0: expert 9.37 is expert 37 of block 9, which writes lens layer 10.';
