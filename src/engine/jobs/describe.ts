// What setting up an experiment needs to know of the data, the metrics and the model.
import { describeDataSet } from '../../evaluation/data-set/describe';
import { findMetrics, METRIC_FAMILIES } from '../../evaluation/metrics/catalogue';
import { needsOf } from '../../evaluation/metrics/score';
import { samplesNeededBy, type DataSetDescription, type MetricDescription } from '../../formats/descriptions';
import { metricSettingsSchema } from '../../formats/metric-settings';
import { hasChatTemplate } from '../../model/checkpoint/resolve';
import { describeModel } from '../../model/families';
import type { Job } from '../job';
import type { Jobs, ModelRequest } from '../protocol';

export function describeDataSetJob({
  file,
  rows,
}: Jobs['describeDataSet']['request']): Promise<DataSetDescription> {
  return describeDataSet(file, rows);
}

export function describeMetricsJob(): MetricDescription[] {
  const settings = metricSettingsSchema.parse({});
  return METRIC_FAMILIES.map(({ example: name }) => {
    const metrics = findMetrics([name]);
    const needs = needsOf(metrics, settings);
    // The teacher-forced metrics run the model over the human text.
    if (needs.has('model')) needs.add('reference');
    return {
      name,
      explanation: metrics[0].explanation,
      needs: (['answer', 'reference', 'encoder'] as const).filter((need) => needs.has(need)),
      samples: samplesNeededBy(name),
      minimumRows: metrics[0].minimumRows,
    };
  });
}

export function hasChatTemplateJob({ model, hubToken }: ModelRequest, job: Job): Promise<boolean> {
  return hasChatTemplate(model.id, { hubToken, checkConfig: describeModel }, job);
}
