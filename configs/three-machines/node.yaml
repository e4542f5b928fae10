# /etc/acazoo/node.yaml on each of db1, db2 and db3. The unit adds name and host.
# docs/running.md has the steps, and ../node.yaml all the settings.
data: /var/lib/acazoo
bind: 0.0.0.0
cm: [db1:9164, db2:9164, db3:9164]

tls:
  cert: member.pem
  key: member.key
  ca: ca.pem
users: users.yaml

storage:
  # About half of the machine's memory.
  cache_size: 4GiB
