package value

import (
	"bytes"
	"compress/flate"
	"math/rand/v2"
	"testing"

	"github.com/acazoo/acazoo/internal/testkit"
)

var key, field = []byte("user1"), []byte("field1")

func TestAValueFitsOnlyItsPlace(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, size := range []int{1, 7, 8, 9, 16, 100} {
		value := make([]byte, size)
		Fill(value, key, field, random)
		if !Valid(value, key, field) || Valid(value, []byte("user2"), field) || Valid(value, key, []byte("field2")) || Valid(nil, key, field) {
			t.Errorf("a value of %d bytes is misjudged", size)
		}
		for i := range value {
			if value[i] ^= 1; Valid(value, key, field) {
				t.Errorf("damage to byte %d of %d goes unseen", i, size)
			}
			value[i] ^= 1
		}
	}
}

func TestValuesDoNotCompress(t *testing.T) {
	random, value := rand.New(rand.NewPCG(1, 2)), make([]byte, 100)
	var packed bytes.Buffer
	packer, err := flate.NewWriter(&packed, flate.BestCompression)
	testkit.Check(t, err)
	for range 100 {
		Fill(value, key, field, random)
		_, err := packer.Write(value)
		testkit.Check(t, err)
	}
	if testkit.Check(t, packer.Close()); packed.Len() < 100*len(value) {
		t.Errorf("100 values of one field shrank to %d bytes", packed.Len())
	}
}
