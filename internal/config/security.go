package config

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
)

// Security is the settings that nodes and managers have in common for it.
type Security struct {
	CertFile, KeyFile, CAFile string
	AllowUnprotected          bool
	// TLS is made from the files, for either end of a connection. It is nil without them.
	TLS *tls.Config
}

func (s *Security) with(others settings) settings {
	others["tls.cert"], others["tls.key"], others["tls.ca"] = &s.CertFile, &s.KeyFile, &s.CAFile
	others["allow_unprotected"] = &s.AllowUnprotected
	return others
}

func (s *Security) load(file string) error {
	if cmp.Or(s.CertFile, s.KeyFile, s.CAFile) == "" {
		return nil
	}
	if s.CertFile == "" || s.KeyFile == "" || s.CAFile == "" {
		return errors.New("settings tls.cert, tls.key and tls.ca: give all three, or none")
	}
	config, err := Trusting(besideFile(file, s.CAFile))
	if err != nil {
		return fmt.Errorf("setting tls.ca: %w", err)
	}
	if err := addCertificate(config, besideFile(file, s.CertFile), besideFile(file, s.KeyFile)); err != nil {
		return fmt.Errorf("settings tls.cert and tls.key: %w", err)
	}
	s.TLS = config
	return checkFitForBothEnds(config)
}

func addCertificate(config *tls.Config, certFile, keyFile string) error {
	certificate, err := tls.LoadX509KeyPair(certFile, keyFile)
	config.Certificates = []tls.Certificate{certificate}
	return err
}

// checkFitForBothEnds finds at the start what would otherwise show as peers that hang up.
func checkFitForBothEnds(config *tls.Config) error {
	certificate := config.Certificates[0]
	options := x509.VerifyOptions{Roots: config.RootCAs, Intermediates: x509.NewCertPool()}
	for _, der := range certificate.Certificate[1:] {
		if intermediate, err := x509.ParseCertificate(der); err == nil {
			options.Intermediates.AddCert(intermediate)
		}
	}
	for _, usage := range []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth} {
		options.KeyUsages = []x509.ExtKeyUsage{usage}
		if _, err := certificate.Leaf.Verify(options); err != nil {
			return fmt.Errorf("setting tls.cert: it must come from tls.ca, for both servers and clients: %w", err)
		}
	}
	return nil
}

// Trusting returns a configuration that trusts just the authorities in a PEM file.
func Trusting(file string) (*tls.Config, error) {
	pem, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	config := &tls.Config{RootCAs: x509.NewCertPool(), MinVersion: tls.VersionTLS12}
	if !config.RootCAs.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s holds no certificate in PEM form", file)
	}
	return config, nil
}

// checkExposure refuses to listen beyond this machine while protection is lacking.
func (s *Security) checkExposure(p Place, lacking string) error {
	if s.TLS != nil {
		if err := s.TLS.Certificates[0].Leaf.VerifyHostname(p.Host); err != nil {
			return fmt.Errorf("setting tls.cert: it must name the setting host: %w", err)
		}
	} else {
		lacking = strings.TrimSuffix("tls.cert, tls.key, tls.ca, "+lacking, ", ")
	}
	bound := cmp.Or(p.Bind, p.Host)
	if lacking == "" || s.AllowUnprotected || bound == "localhost" || net.ParseIP(bound).IsLoopback() {
		return nil
	}
	return fmt.Errorf("%s is not a loopback address, so others could reach the data: set %s, or on a network that you trust, allow_unprotected=true",
		bound, lacking)
}

// Secret is a setting that is never shown.
type Secret string

func (Secret) String() string { return "(hidden)" }

// UnmarshalText takes the text as it is.
func (s *Secret) UnmarshalText(text []byte) error {
	*s = Secret(text)
	return nil
}
