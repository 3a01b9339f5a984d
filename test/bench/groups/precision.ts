// What int8 and int4 do to gpt2's lens, against fp32 on the same tokens.
import { measureText } from '../../../src/decoding/measure';
import { prefixesOf } from '../../../src/decoding/prefix';
import { readFixture } from '../../support/lens';
import { openModel } from '../../support/models';
import { GPT2 } from '../../support/needs';
import { report } from '../report';
import { textOf } from '../subject';

const mean = (values) => values.reduce((sum, value) => sum + Number(value), 0) / values.length;

async function measureAt(precision) {
  const pair = await openModel(GPT2, { precision });
  const texts = [
    ...readFixture('lens', 'gpt2.json')
      .texts.slice(0, -1)
      .map(({ text }) => text),
    textOf(pair.tokenizer, 450),
  ];
  const tokens = [];
  for (const text of texts) {
    const prefix = prefixesOf(pair.tokenizer.encode(text).map(({ id }) => id)).at(-1);
    for await (const { measurements } of measureText(pair, prefix, { from: 1 })) tokens.push(...measurements);
  }
  await pair.model.dispose();
  return tokens;
}

export async function run() {
  const exact = await measureAt('fp32');
  report('Tokens compared', exact.length, '');
  for (const precision of ['int8', 'int4']) {
    const tokens = await measureAt(precision);
    const same = (of) =>
      100 *
      mean(tokens.flatMap((token, at) => of(token).map((value, index) => value === of(exact[at])[index])));
    const gaps = tokens.flatMap(({ layers }, at) =>
      layers.entropy.map((value, layer) => Math.abs(value - exact[at].layers.entropy[layer])),
    );
    const shifts = tokens.map(({ logprob }, at) => Math.abs(logprob - exact[at].logprob));
    report(`${precision}: final log-probability error, mean`, mean(shifts), 'nats');
    report(`${precision}: entropy error over all layers, mean`, mean(gaps), 'nats');
    report(`${precision}: the same, largest`, Math.max(...gaps), 'nats');
    report(
      `${precision}: same final top token`,
      same(({ top }) => [top.ids[0]]),
      '%',
    );
    report(
      `${precision}: same top token, over all layers`,
      same(({ layers }) => layers.topIds.map(([id]) => id)),
      '%',
    );
    report(
      `${precision}: same valley`,
      same(({ valley }) => [valley]),
      '%',
    );
  }
}
