import type { VNode } from 'preact';
import type { ReportTable } from '../../src/report/experiment/tables';
import { visibleLine } from '../../src/report/visible';
import { Section, Table } from '../controls/layout';

export function ScoreTable({ table: { key, title, summary, columns, rows } }: { table: ReportTable }): VNode {
  return (
    <Section title={visibleLine(title)} summary={summary}>
      <Table label={title}>
        <thead>
          <tr>
            <th scope="col" class="name">
              Strategy
            </th>
            {columns.map(({ heading, explanation }) => (
              <th key={heading} scope="col" title={explanation}>
                {heading}
              </th>
            ))}
          </tr>
        </thead>
        <tbody data-table={key}>
          {rows.map(({ label, cells }, row) => (
            <tr key={row}>
              <th scope="row" class="name code">
                {label}
              </th>
              {cells.map(({ text, interval, clear, note }, column) => (
                <td key={column} title={note}>
                  {clear ? <strong>{text}</strong> : text}
                  {interval && <small>{interval}</small>}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </Table>
    </Section>
  );
}
