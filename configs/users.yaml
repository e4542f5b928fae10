# A node's users file. Give every node the same. Changes take effect within a
# second, on open connections too.
#
# A password is the output of `acazoo password`, or any other bcrypt hash. Rights
# are by keyspace, and "*" is all of them. admin includes write, and write read.

operator:
  password: PUT A HASH HERE
  rights: {"*": admin}

shop:
  password: PUT A HASH HERE
  rights: {orders: write, catalog: read}
