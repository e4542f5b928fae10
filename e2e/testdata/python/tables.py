"""Drives each kind of table, writing through one node and reading through the other.

Usage: tables.py HOST:PORT HOST:PORT
The package that `thrift --gen py` makes of idl/cassandra.thrift must be on the path.
"""

import struct
import sys
import unittest

from thrift.protocol.TBinaryProtocol import TBinaryProtocol
from thrift.transport.TSocket import TSocket
from thrift.transport.TTransport import TFramedTransport

from cassandra import Cassandra
from cassandra import ttypes as api

KEYSPACE = "zoo"
QUORUM = api.ConsistencyLevel.QUORUM
MINIMUM_TOKEN = str(-(2**63))

# Enough rows for every group to hold some.
KEYS = [b"animal%02d" % i for i in range(40)]


def connect(address):
    host, port = address.rsplit(":", 1)
    transport = TFramedTransport(TSocket(host, int(port)))
    transport.open()
    unittest.addModuleCleanup(transport.close)
    return Cassandra.Client(TBinaryProtocol(transport, strictRead=True))


def setUpModule():
    global writer, reader
    writer, reader = map(connect, sys.argv[1:])
    writer.system_add_keyspace(api.KsDef(KEYSPACE, "SimpleStrategy", {"replication_factor": "3"}, cf_defs=[]))
    writer.set_keyspace(KEYSPACE)
    reader.set_keyspace(KEYSPACE)


def long(number):
    return struct.pack(">q", number)


def composite(*components, end=0):
    """Encodes a name, or with an end of -1 or 1 a bound before or after a prefix."""
    encoded = b"".join(struct.pack(">H", len(c)) + c + b"\0" for c in components)
    return encoded[:-1] + struct.pack("b", end)


def span(start=b"", finish=b"", **options):
    return api.SlicePredicate(slice_range=api.SliceRange(start, finish, **options))


def write(**member):
    return api.Mutation(api.ColumnOrSuperColumn(**member))


def put(name, value, timestamp=1):
    return write(column=api.Column(name, value, timestamp))


def contents(items):
    """Turns columns of any kind into pairs of a name and a value or further pairs."""

    def pair(column):
        if hasattr(column, "columns"):
            return column.name, [pair(sub) for sub in column.columns]
        return column.name, column.value

    return [pair(i.column or i.super_column or i.counter_column or i.counter_super_column) for i in items]


class Tables(unittest.TestCase):
    def create(self, **options):
        self.table = self.id().rsplit(".", 1)[1]
        self.parent = api.ColumnParent(self.table)
        writer.system_add_column_family(api.CfDef(KEYSPACE, self.table, **options))

    def mutate(self, rows):
        writer.batch_mutate({key: {self.table: mutations} for key, mutations in rows.items()}, QUORUM)

    def read(self, key, predicate=span(), super_column=None):
        return contents(reader.get_slice(key, api.ColumnParent(self.table, super_column), predicate, QUORUM))

    def scan(self, **bounds):
        return reader.get_range_slices(self.parent, span(), api.KeyRange(**bounds), QUORUM)

    def test_standard(self):
        self.create(comparator_type="LongType")
        self.mutate({b"owl": [put(long(n), b"%d" % n) for n in (10, -2, 300)]})
        self.assertEqual(self.read(b"owl", span(finish=long(10))), [(long(-2), b"-2"), (long(10), b"10")])
        self.assertEqual(self.read(b"owl", span(reversed=True, count=1)), [(long(300), b"300")])
        self.assertEqual(reader.multiget_count([b"owl", b"bat"], self.parent, span(), QUORUM), {b"owl": 3, b"bat": 0})

        column, path = api.Column(long(10), b"\xff", 2, ttl=86400), api.ColumnPath(self.table, column=long(10))
        writer.insert(b"owl", self.parent, column, QUORUM)
        self.assertEqual(reader.get(b"owl", path, QUORUM).column, column)
        writer.remove(b"owl", path, 2, QUORUM)
        self.assertRaises(api.NotFoundException, reader.get, b"owl", path, QUORUM)
        with self.assertRaises(api.InvalidRequestException):
            self.mutate({b"owl": [put(b"not a long", b"")]})
        writer.truncate(self.table)
        self.assertEqual(self.read(b"owl"), [])

    def test_cas(self):
        self.create()

        def claim(expected, keeper):
            updates = [api.Column(b"keeper", keeper, 0)]
            return writer.cas(b"owl", self.table, expected, updates, api.ConsistencyLevel.SERIAL, QUORUM)

        self.assertTrue(claim([], b"ann").success)
        refusal = claim([], b"bob")
        self.assertEqual((refusal.success, [c.value for c in refusal.current_values]), (False, [b"ann"]))
        self.assertTrue(claim(refusal.current_values, b"bob").success)
        self.assertEqual(self.read(b"owl"), [(b"keeper", b"bob")])

    def test_composite(self):
        self.create(comparator_type="CompositeType(UTF8Type, LongType(reversed=true))")
        names = [composite(kind, long(n)) for kind, n in [(b"ant", 9), (b"bee", 10), (b"bee", 2), (b"beetle", 1)]]
        ant, *bees, beetle = columns = [(name, b"seen") for name in names]
        self.mutate({b"insects": [put(*column) for column in reversed(columns)]})
        self.assertEqual(self.read(b"insects"), columns)

        all_bees = span(composite(b"bee", end=-1), composite(b"bee", end=1))
        self.assertEqual(self.read(b"insects", all_bees), bees)
        self.mutate({b"insects": [api.Mutation(deletion=api.Deletion(2, predicate=all_bees))]})
        self.assertEqual(self.read(b"insects"), [ant, beetle])

    def test_super(self):
        self.create(column_type="Super", comparator_type="UTF8Type", subcomparator_type="UTF8Type")
        aviary, pond = (b"aviary", [(b"wren", b"2")]), (b"pond", [(b"frog", b"7"), (b"newt", b"4")])
        for name, animals in pond, aviary:
            self.mutate({b"north": [write(super_column=api.SuperColumn(name, [api.Column(*a, 1) for a in animals]))]})
        self.assertEqual(self.read(b"north"), [aviary, pond])
        self.assertEqual(self.read(b"north", span(b"g"), super_column=b"pond"), [(b"newt", b"4")])
        writer.remove(b"north", api.ColumnPath(self.table, b"aviary", b"wren"), 2, QUORUM)
        self.assertEqual(self.read(b"north"), [pond])

    def test_counters(self):
        self.create(default_validation_class="CounterColumnType")
        for client, delta in (writer, 2**40), (reader, -5):
            client.add(b"gate", self.parent, api.CounterColumn(b"visits", delta), QUORUM)
        self.assertEqual(self.read(b"gate"), [(b"visits", 2**40 - 5)])
        writer.remove_counter(b"gate", api.ColumnPath(self.table), QUORUM)
        self.mutate({b"gate": [write(counter_column=api.CounterColumn(b"visits", 1))]})
        self.assertEqual(self.read(b"gate"), [(b"visits", 1)])

    def test_super_counters(self):
        self.create(column_type="Super", default_validation_class="CounterColumnType")
        monday = api.CounterSuperColumn(b"monday", [api.CounterColumn(b"adults", 3), api.CounterColumn(b"children", 4)])
        self.mutate({b"gate": [write(counter_super_column=monday)]})
        writer.add(b"gate", api.ColumnParent(self.table, b"monday"), api.CounterColumn(b"adults", 2), QUORUM)
        self.assertEqual(self.read(b"gate"), [(b"monday", [(b"adults", 5), (b"children", 4)])])

    def test_index_added_later(self):
        self.create(column_metadata=[api.ColumnDef(b"age", "LongType"), api.ColumnDef(b"diet", "UTF8Type")])
        self.mutate({key: [put(b"diet", b"meat" if age % 2 else b"hay"), put(b"age", long(age))] for age, key in enumerate(KEYS)})

        def older_grazers():
            eats_hay = api.IndexExpression(b"diet", api.IndexOperator.EQ, b"hay")
            older = api.IndexExpression(b"age", api.IndexOperator.GTE, long(10))
            rows = reader.get_indexed_slices(self.parent, api.IndexClause([eats_hay, older], b""), span(), QUORUM)
            return sorted(row.key for row in rows)

        self.assertRaises(api.InvalidRequestException, older_grazers)
        # Clients change a table by sending back the description they were given.
        (definition,) = (d for d in writer.describe_keyspace(KEYSPACE).cf_defs if d.name == self.table)
        (diet,) = (c for c in definition.column_metadata if c.name == b"diet")
        diet.index_type = api.IndexType.KEYS
        writer.system_update_column_family(definition)
        self.assertEqual(older_grazers(), KEYS[10::2])
        self.mutate({KEYS[10]: [put(b"diet", b"meat", 2)]})
        self.assertEqual(older_grazers(), KEYS[12::2])

    def test_range_scans(self):
        self.create()
        writer.atomic_batch_mutate({key: {self.table: [put(b"tag", key)]} for key in KEYS}, QUORUM)
        writer.remove(KEYS[0], api.ColumnPath(self.table), 2, QUORUM)
        rows = self.scan(start_key=b"", end_key=b"")
        self.assertEqual(
            sorted((row.key, contents(row.columns)) for row in rows),
            [(KEYS[0], [])] + [(key, [(b"tag", key)]) for key in KEYS[1:]],
        )
        self.assertEqual(self.scan(start_key=rows[5].key, end_key=b"", count=30), rows[5:35])
        self.assertEqual(self.scan(start_token=MINIMUM_TOKEN, end_token=MINIMUM_TOKEN), rows)

        ring = sorted(reader.describe_ring(KEYSPACE), key=lambda r: int(r.start_token))
        shares = [self.scan(start_token=r.start_token, end_token=r.end_token) for r in ring]
        self.assertEqual([bool(share) for share in shares], [True] * 3)
        self.assertEqual(sum(shares, []), rows)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1], verbosity=2)
