export { run } from '../../panel/frames';
