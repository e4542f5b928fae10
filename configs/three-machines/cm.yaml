# /etc/acazoo/cm.yaml on each of db1, db2 and db3. The unit adds host.
# docs/running.md has the steps, and ../cm.yaml all the settings.
bind: 0.0.0.0

tls:
  cert: member.pem
  key: member.key
  ca: ca.pem

zookeeper:
  servers: [db1:2181, db2:2181, db3:2181]
