import type { VNode } from 'preact';
import { EXPORT_FORMATS, type ExportFormat } from '../../src/report/comparison';
import { Button } from './toolkit';

export function ExportButtons({ onExport }: { onExport: (format: ExportFormat) => void }): VNode {
  return (
    <div class="row" role="group" aria-label="Export">
      <span class="hint">Export</span>
      {Object.entries(EXPORT_FORMATS).map(([format, { label }]) => (
        <Button key={format} title={`Export as ${label}`} onClick={() => onExport(format as ExportFormat)}>
          {label}
        </Button>
      ))}
    </div>
  );
}
