import { DataMapper } from '../../dist/direct.mjs';
import { invoke } from './host.mjs';
import { Order } from './model.mjs';

const mapper = new DataMapper();

invoke((key) => mapper.get(Order, key));
