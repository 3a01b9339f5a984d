import { render } from 'preact';
import { App } from './app';
import { followTheme } from './charts/theme';
import { listen } from './state/host';
import { receive } from './state/receive';
import './styles/index.css';

followTheme();
listen(receive);
render(<App />, document.getElementById('root')!);
