import { DataMapper } from '../../dist/index.mjs';
import { invoke } from './host.mjs';
import { Order } from './model.mjs';

const mapper = new DataMapper();

invoke((key) => mapper.get(Order, key));
