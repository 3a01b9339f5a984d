// Identifiers that package.json states too.
export const SECTION = 'decodeLens';
export const PANEL_VIEW = 'decodeLens.panel';
export const TRACE_EDITOR_VIEW = 'decodeLens.trace';
export const REPORT_EDITOR_VIEW = 'decodeLens.report';
export const EXPERIMENT_FILES = '**/*.experiment.json';
export const GENERATED_SCHEME = 'decode-lens';
export const LINK_COMMAND = 'decodeLens.followLink';
