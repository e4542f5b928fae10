package testkit

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"
)

// Authority is a new certificate authority, and a certificate from it for the
// first few loopback addresses, as PEM files.
type Authority struct {
	CA, Cert, Key string
	// Both has the certificate and the key.
	Both string
	// Client trusts the authority, and Member also presents the certificate.
	Client, Member *tls.Config
}

// NewAuthority makes one whose files last as long as the test.
func NewAuthority(t testing.TB) Authority {
	dir := t.TempDir()
	save := func(name string, content []byte) string {
		Check(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
		return filepath.Join(dir, name)
	}
	var keys [2]*ecdsa.PrivateKey
	for i := range keys {
		var err error
		keys[i], err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		Check(t, err)
	}
	root := &x509.Certificate{Subject: pkix.Name{CommonName: "authority"}, IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign}
	leaf := &x509.Certificate{Subject: pkix.Name{CommonName: "member"}, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth}}
	for i := range byte(4) {
		leaf.IPAddresses = append(leaf.IPAddresses, net.IPv4(127, 0, 0, i+1))
	}
	var pems [2][]byte
	for i, template := range []*x509.Certificate{root, leaf} {
		template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(24*time.Hour)
		der, err := x509.CreateCertificate(rand.Reader, template, root, keys[i].Public(), keys[0])
		Check(t, err)
		pems[i] = pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
	}
	der, err := x509.MarshalPKCS8PrivateKey(keys[1])
	Check(t, err)
	key := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})
	pair, err := tls.X509KeyPair(pems[1], key)
	Check(t, err)
	pool := x509.NewCertPool()
	pool.AppendCertsFromPEM(pems[0])
	return Authority{
		CA: save("ca.pem", pems[0]), Cert: save("cert.pem", pems[1]), Key: save("key.pem", key), Both: save("both.pem", slices.Concat(key, pems[1])),
		Client: &tls.Config{RootCAs: pool}, Member: &tls.Config{RootCAs: pool, Certificates: []tls.Certificate{pair}},
	}
}

// Settings returns those that give a node or a manager the certificate.
func (a Authority) Settings() []string {
	return []string{"tls.ca=" + a.CA, "tls.cert=" + a.Cert, "tls.key=" + a.Key}
}
