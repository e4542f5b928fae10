GOLANGCI_LINT_VERSION := v2.15.0
LINTER := bin/golangci-lint-$(GOLANGCI_LINT_VERSION)

# These run on one goroutine, or in other processes: the race detector would
# only slow them down.
SERIAL := /(ring|table|layout|e2e|sim|zab/internal)(/|$$)|/internal/gen/

.PHONY: build dist test lint generate bench-peers sim chaos fuzz

build:
	CGO_ENABLED=0 go build -o bin/ ./cmd/...

dist:
	scripts/dist.sh

test:
	@scripts/test-deps.sh
	go test -count=1 $$(go list ./... | grep -E '$(SERIAL)')
	go test -count=1 $$([ "$$(go env CGO_ENABLED)" = 1 ] && echo -race) $$(go list ./... | grep -Ev '$(SERIAL)')
	go test -C bench/peers -count=1 .

sim:
	go test -count=1 -timeout 0 -v ./zab/internal/sim -run 'TestSeeds|TestBrokenRules' -seeds 100000 -break-rules
	go test -count=1 -timeout 0 -v ./internal/replica/sim -seeds 2000

CHAOS_TIME := 30m
CHAOS_SEED := 1
chaos:
	@scripts/test-deps.sh
	CI=true go test -count=1 -timeout 0 -v ./e2e -run TestChaos -chaos $(CHAOS_TIME) -chaos-seed $(CHAOS_SEED)

FUZZ_TIME := 5m
fuzz:
	git grep -o '^func Fuzz[A-Za-z]*' | sed 's|/[^/]*:func | |' | while read -r package target; do \
		go test ./$$package -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZ_TIME) || exit; done

# Takes about twenty minutes. ARGS may hold flags, such as --rounds 1.
bench-peers: build
	@scripts/test-deps.sh
	go build -C bench/peers -o ../../bin/peers .
	bin/peers --acazoo bin/acazoo $(ARGS)

lint: $(LINTER)
	$(LINTER) run ./...
	go vet ./...
	cd bench/peers && ../../$(LINTER) run --config ../../.golangci.yml . && go vet .

$(LINTER):
	GOBIN=$(CURDIR)/bin go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)
	mv bin/golangci-lint $@

# Needs version 0.17 of the Thrift compiler.
generate:
	go generate ./internal/gen/...
