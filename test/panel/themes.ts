// The variables that VS Code gives a webview, as far as the panel reads them.

export const THEMES = ['light', 'dark', 'high-contrast'] as const;

/** Light Modern, Dark Modern and Dark High Contrast. An empty value is one that the theme leaves unset. */
const COLOURS = {
  foreground: ['#3b3b3b', '#cccccc', '#ffffff'],
  'editor-foreground': ['#3b3b3b', '#cccccc', '#ffffff'],
  'editor-background': ['#ffffff', '#1f1f1f', '#000000'],
  focusBorder: ['#005fb8', '#0078d4', '#f38518'],
  contrastBorder: ['', '', '#6fc3df'],
  contrastActiveBorder: ['', '', '#f38518'],
  errorForeground: ['#f85149', '#f85149', '#f48771'],
  'editorInfo-foreground': ['#1a85ff', '#3794ff', '#3794ff'],
  'textLink-foreground': ['#005fb8', '#4daafc', '#21a6ff'],
  'textBlockQuote-border': ['#e5e5e5', '#616161', '#ffffff'],
  'button-background': ['#005fb8', '#0078d4', '#000000'],
  'button-foreground': ['#ffffff', '#ffffff', '#ffffff'],
  'button-hoverBackground': ['#0258a8', '#026ec1', '#000000'],
  'button-border': ['#0000001a', '#ffffff12', '#6fc3df'],
  'button-secondaryBackground': ['#e5e5e5', '#313131', ''],
  'button-secondaryForeground': ['#3b3b3b', '#cccccc', '#ffffff'],
  'button-secondaryHoverBackground': ['#cccccc', '#3c3c3c', ''],
  'checkbox-background': ['#f8f8f8', '#313131', '#000000'],
  'checkbox-border': ['#cecece', '#3c3c3c', '#6fc3df'],
  'checkbox-foreground': ['#3b3b3b', '#cccccc', '#ffffff'],
  'dropdown-background': ['#ffffff', '#313131', '#000000'],
  'dropdown-border': ['#cecece', '#3c3c3c', '#6fc3df'],
  'dropdown-foreground': ['#3b3b3b', '#cccccc', '#ffffff'],
  'input-background': ['#ffffff', '#313131', '#000000'],
  'input-foreground': ['#3b3b3b', '#cccccc', '#ffffff'],
  'input-placeholderForeground': ['#767676', '#989898', '#ffffffb3'],
  'inputValidation-errorBorder': ['#be1100', '#be1100', '#6fc3df'],
  'list-activeSelectionBackground': ['#e8e8e8', '#04395e', ''],
  'list-activeSelectionForeground': ['#000000', '#ffffff', ''],
  'list-hoverBackground': ['#f2f2f2', '#2a2d2e', '#ffffff1a'],
  'toolbar-hoverBackground': ['#b8b8b850', '#5a5d5e50', ''],
  'panelTitle-activeBorder': ['#005fb8', '#0078d4', '#6fc3df'],
  'progressBar-background': ['#005fb8', '#0078d4', '#6fc3df'],
  'widget-border': ['#e5e5e5', '#313131', '#6fc3df'],
  'widget-shadow': ['#00000029', '#0000005c', ''],
  'charts-blue': ['#1a85ff', '#3794ff', '#3794ff'],
  'charts-orange': ['#ea5c0055', '#ea5c0055', ''],
  'charts-green': ['#388a34', '#89d185', '#89d185'],
  'charts-purple': ['#652d90', '#b180d7', '#b180d7'],
  'charts-red': ['#e51400', '#f14c4c', '#f48771'],
  'charts-yellow': ['#bf8803', '#cca700', '#ffd370'],
};

export function themeVariables(theme): Record<string, string> {
  const colours = Object.entries(COLOURS).map(([name, values]) => [name, values[THEMES.indexOf(theme)]]);
  return {
    ...Object.fromEntries(colours),
    'font-family': 'system-ui, sans-serif',
    'font-size': '13px',
    'editor-font-family': '"DejaVu Sans Mono", monospace',
  };
}
