'use strict';

// Usage: text.js load|check FOLDER HOST:PORT
// Stores the folder's files with a row per file and a column per line, or
// checks that they read back byte for byte.

const assert = require('assert');
const fs = require('fs');
const path = require('path');
const { call, connect } = require('./connect');

const PAGE = 1000;

function splitLines(content) {
  const lines = {};
  for (let start = 0, number = 1; start < content.length; number++) {
    const end = content.indexOf('\n', start) + 1 || content.length;
    lines[String(number).padStart(7, '0')] = content.subarray(start, end);
    start = end;
  }
  return lines;
}

async function createSchema(connection) {
  await call(connection, 'createKeyspace', 'texts', { replication: 3 });
  const keyspace = await call(connection, 'use', 'texts');
  await call(keyspace, 'createColumnFamily', 'files', {
    key_validation_class: 'UTF8Type',
    comparator_type: 'AsciiType',
    default_validation_class: 'BytesType',
  });
}

async function readLines(table, name) {
  const lines = [];
  for (;;) {
    const start = String(lines.length + 1).padStart(7, '0');
    const page = await call(table, 'get', name, { start, max: PAGE });
    page.forEach((_, value) => lines.push(value));
    if (page.count < PAGE) return lines;
  }
}

async function main([action, folder, host]) {
  const connection = await connect(host);
  if (action === 'load') await createSchema(connection);
  const table = await call(await call(connection, 'use', 'texts'), 'get', 'files');

  const names = fs.readdirSync(folder, { recursive: true }).filter((name) => fs.statSync(path.join(folder, name)).isFile());
  assert(names.length > 100, `${folder} has too few files`);
  let bytes = 0;
  for (const name of names) {
    const content = fs.readFileSync(path.join(folder, name));
    bytes += content.length;
    if (action === 'load') {
      await call(table, 'insert', name, splitLines(content));
    } else {
      assert(Buffer.concat(await readLines(table, name)).equals(content), `${name} differs`);
    }
  }
  console.log(`${action}: ${names.length} files, ${bytes} bytes, through ${host}`);
  connection.close();
}

main(process.argv.slice(2)).catch((error) => {
  console.error(error);
  process.exit(1);
});
