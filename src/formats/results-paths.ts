// Where an experiment's files go. The extension and the command line agree on it, so each resumes the other's runs.
// They are apart from the schema, so that activation does not load zod.

/** story.experiment.json has its results in story.experiment.results.json. */
export function resultsPathOf(experiment: string): string {
  return `${experiment.replace(/(\.experiment)?\.json$/i, '')}.experiment.results.json`;
}

export function partsFolderOf(results: string): string {
  return `${results.replace(/\.json$/i, '')}.parts`;
}
