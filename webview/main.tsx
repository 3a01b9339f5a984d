import { render } from 'preact';
import { PanelApp } from './app';
import { followTheme } from './charts/theme';
import { receiveReport, Report } from './experiment/report';
import { listen } from './state/host';
import { receive } from './state/receive';
import './styles/index.css';

followTheme();
const root = document.getElementById('root')!;
const isReport = root.dataset.view === 'report';
if (isReport) listen(receiveReport);
else listen(receive);
render(isReport ? <Report /> : <PanelApp />, root);
