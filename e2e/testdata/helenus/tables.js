'use strict';

// Usage: tables.js HOST:PORT HOST:PORT
// Drives each kind of table, writing through one node and reading through the
// other. Where helenus has no method for a call, its Thrift layer makes it.

const assert = require('assert/strict');
const { call, connect } = require('./connect');
const { Column, Row } = require('helenus');
const thrift = require('helenus/lib/cassandra/cassandra_types');

const KEYSPACE = 'zoo';
const { QUORUM } = thrift.ConsistencyLevel;

// Enough rows for every group to hold some.
const KEYS = Array.from({ length: 40 }, (_, i) => `animal${String(i).padStart(2, '0')}`);

const pairs = (row) => Array.from(row, ({ name, value }) => [name, value]);
const read = async (table, key, options = {}) => pairs(await call(table, 'get', key, options));
const execute = (table, ...args) => call(table.connection, 'execute', ...args, QUORUM);
const parentOf = (table, superColumn) => new thrift.ColumnParent({ column_family: table.name, super_column: superColumn });
const allColumns = () => new thrift.SlicePredicate({ slice_range: new thrift.SliceRange({ start: '', finish: '' }) });

async function standard(create) {
  const [writer, reader] = await create({ comparator_type: 'LongType' });
  await call(writer, 'insert', 'owl', [10, 2, 300, 7].map((n) => new Column(n, `day ${n}`, 5)));
  assert.deepEqual(await read(reader, 'owl', { start: 7, end: 10 }), [[7, 'day 7'], [10, 'day 10']]);
  assert.deepEqual(await read(reader, 'owl', { reversed: true, max: 1 }), [[300, 'day 300']]);
  assert.deepEqual(await read(reader, 'owl', { columns: [10, 99, 2] }), [[2, 'day 2'], [10, 'day 10']]);

  await call(writer, 'insert', 'owl', [new Column(2, 'stale', 4), new Column(7, 'fresh', 6, 86400)]);
  const row = await call(reader, 'get', 'owl', { max: 2 });
  assert.deepEqual(pairs(row), [[2, 'day 2'], [7, 'fresh']]);
  assert.equal(row.get(7).ttl, 86400);

  await call(writer, 'remove', 'owl', 300);
  assert.equal(await call(reader, 'count', 'owl', {}), 3);
  await call(writer, 'remove', 'owl', { timestamp: 5 });
  assert.deepEqual(await read(reader, 'owl'), [[7, 'fresh']]);
  await call(writer, 'truncate');
  assert.deepEqual(await read(reader, 'owl'), []);
}

async function composite(create) {
  const [writer, reader] = await create({ comparator_type: 'CompositeType(UTF8Type,LongType)' });
  const names = [['ant', 9], ['bee', 2], ['bee', 10], ['beetle', 1]];
  await call(writer, 'insert', 'insects', [...names].reverse().map((name) => new Column(name, 'seen')));
  const slice = async (options) => (await read(reader, 'insects', options)).map(([name]) => name);

  assert.deepEqual(await slice({}), names);
  assert.deepEqual(await slice({ start: ['bee'], end: ['bee'] }), [['bee', 2], ['bee', 10]]);
  assert.deepEqual(await slice({ start: ['bee'], end: ['bee'], reversed: true }), [['bee', 10], ['bee', 2]]);
  // A component paired with false is an exclusive bound.
  assert.deepEqual(await slice({ start: [['bee', false]] }), [['beetle', 1]]);
  assert.deepEqual(await slice({ end: ['bee', [10, false]] }), [['ant', 9], ['bee', 2]]);
}

async function counters(create) {
  const [writer, reader] = await create({ default_validation_class: 'CounterColumnType' });
  const counts = async () => (await read(reader, 'gate')).map(([name, value]) => [name, Number(value)]);
  await Promise.all(KEYS.map((_, i) => call(i % 2 ? writer : reader, 'incr', 'gate', { adults: 2, children: 1 })));
  await call(writer, 'incr', 'gate', { adults: 5 }); // helenus cannot encode a negative number.
  assert.deepEqual(await counts(), [['adults', 2 * KEYS.length + 5], ['children', KEYS.length]]);

  await execute(writer, 'remove_counter', 'gate', new thrift.ColumnPath({ column_family: writer.name, column: 'adults' }));
  await call(writer, 'incr', 'gate', { adults: 1 });
  assert.deepEqual(await counts(), [['adults', 1], ['children', KEYS.length]]);
  await assert.rejects(call(writer, 'insert', 'gate', { adults: '1' }), { name: 'HelenusInvalidRequestException' });
}

async function superColumns(create) {
  const [writer, reader] = await create({ column_type: 'Super', subcomparator_type: 'UTF8Type' });
  for (const [house, name, value] of [['pond', 'newt', '4'], ['aviary', 'wren', '2'], ['pond', 'frog', '7']]) {
    await execute(writer, 'insert', 'north', parentOf(writer, house), new thrift.Column({ name, value, timestamp: 1 }));
  }
  const houses = async () => {
    const found = await execute(reader, 'get_slice', 'north', parentOf(reader), allColumns());
    return found.map(({ super_column: house }) => [house.name, pairs(house.columns)]);
  };
  assert.deepEqual(await houses(), [['aviary', [['wren', '2']]], ['pond', [['frog', '7'], ['newt', '4']]]]);
  assert.equal(await call(reader, 'count', 'north', {}), 2);
  const pond = await execute(reader, 'get_slice', 'north', parentOf(reader, 'pond'), allColumns());
  assert.deepEqual(pond.map(({ column }) => column.name), ['frog', 'newt']);

  const remove = (path) => execute(writer, 'remove', 'north', new thrift.ColumnPath({ column_family: writer.name, ...path }), 2);
  await remove({ super_column: 'aviary' });
  await remove({ super_column: 'pond', column: 'frog' });
  assert.deepEqual(await houses(), [['pond', [['newt', '4']]]]);
}

async function indexes(create) {
  const [writer, reader] = await create({
    columns: [
      { name: 'diet', validation_class: 'UTF8Type', index_type: thrift.IndexType.KEYS },
      { name: 'age', validation_class: 'LongType' },
    ],
  });
  await Promise.all(KEYS.map((key, age) => call(writer, 'insert', key, { diet: age % 2 ? 'meat' : 'hay', age }, {})));
  const find = async (...fields) => (await call(reader, 'getIndexed', { fields })).map((row) => row.key).sort();
  const eatsHay = { column: 'diet', operator: 'EQ', value: 'hay' };
  const young = { column: 'age', operator: 'LT', value: 5 };

  assert.deepEqual(await find(eatsHay), KEYS.filter((_, age) => age % 2 === 0));
  assert.deepEqual(await find(eatsHay, young), ['animal00', 'animal02', 'animal04']);
  // helenus stamps in whole milliseconds, so a later write needs a margin to win.
  const later = (Date.now() + 1000) * 1000;
  await call(writer, 'insert', 'animal01', [new Column('diet', 'hay', later)]);
  await call(writer, 'insert', 'animal02', [new Column('diet', 'meat', later)]);
  await call(writer, 'remove', 'animal04', { timestamp: later });
  assert.deepEqual(await find(eatsHay, young), ['animal00', 'animal01']);
  await assert.rejects(find(young), { name: 'HelenusInvalidRequestException' });
}

async function rangeScans(create) {
  const [writer, reader] = await create({});
  await Promise.all(KEYS.map((key) => call(writer, 'insert', key, { tag: key })));
  await call(writer, 'remove', KEYS[0]);
  const open = Buffer.alloc(0); // helenus leaves an empty string out of the request.
  const page = (start, count) =>
    execute(reader, 'get_range_slices', parentOf(reader), allColumns(), new thrift.KeyRange({ start_key: start, end_key: open, count }));

  // Each page begins with the last row of the one before.
  const rows = await page(open, 7);
  while (rows.length < KEYS.length) {
    const [first, ...more] = await page(rows.at(-1).key, 7);
    assert.equal(first.key, rows.at(-1).key);
    assert.notEqual(more.length, 0);
    rows.push(...more);
  }
  const keysOf = (list) => list.map(({ key }) => key);
  assert.deepEqual(keysOf(rows), keysOf(await page(open, 1000)));
  assert.deepEqual(keysOf(rows).sort(), KEYS);
  for (const { key, columns } of rows) {
    assert.deepEqual(pairs(Row.fromThrift(key, columns, reader)), key === KEYS[0] ? [] : [['tag', key]]);
  }
}

async function main(hosts) {
  const connections = await Promise.all(hosts.map(connect));
  await call(connections[0], 'createKeyspace', KEYSPACE, { replication: 3 });
  const keyspaces = await Promise.all(connections.map((connection) => call(connection, 'use', KEYSPACE)));
  const text = { key_validation_class: 'UTF8Type', comparator_type: 'UTF8Type', default_validation_class: 'UTF8Type' };

  for (const scenario of [standard, composite, counters, superColumns, indexes, rangeScans]) {
    await scenario(async (options) => {
      await call(keyspaces[0], 'createColumnFamily', scenario.name, { ...text, ...options });
      return Promise.all(keyspaces.map((keyspace) => call(keyspace, 'get', scenario.name)));
    });
    console.log(`${scenario.name}: ok`);
  }
  connections.forEach((connection) => connection.close());
}

main(process.argv.slice(2)).catch((error) => {
  console.error(error);
  process.exit(1);
});
