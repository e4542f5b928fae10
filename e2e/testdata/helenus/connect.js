'use strict';

// helenus predates the removal of process.EventEmitter from Node.js.
process.EventEmitter = require('events');
const helenus = require('helenus');
const { promisify } = require('util');

// Calls a method that takes a callback, and returns a promise.
const call = (target, method, ...args) => promisify(target[method]).apply(target, args);

async function connect(host) {
  const connection = new helenus.Connection({ host, user: 'anyone', password: 'anything', timeout: 60000 });
  await call(connection, 'connect');
  return connection;
}

module.exports = { call, connect };
