export { findMetrics, METRIC_FAMILIES } from './catalogue';
export { measureSample, needsOf } from './measure';
export type { Instruments, Measured, Measurements, Metric, Need, Sample, ScoreContext } from './metric';
export { pairedDifference, scoreGroup, type Scored } from './score';
export { DEFAULT_METRIC_SETTINGS, metricSettingsSchema, type MetricSettings } from './settings';
