version: "2"
linters:
  default: standard
  enable: [depguard, errorlint, forbidigo, misspell, revive, unconvert]
  settings:
    misspell:
      locale: UK
      ignore-rules: [analyzer, color, center, marshal, unmarshal, license]
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: error-strings
        - name: error-return
        - name: receiver-naming
        - name: var-naming
        - name: indent-error-flow
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: ^time\.(Now|Since|Until|Sleep|After|AfterFunc|NewTimer|NewTicker|Tick)$
          msg: deterministic code takes its time from the caller
        - pattern: ^rand\.(Int|IntN|Int64N|Uint32|Uint64|Float64|NormFloat64|N|Perm|Shuffle)$
          msg: deterministic code takes its chance from a seeded source
    depguard:
      rules:
        # What an app imports may depend on these modules alone.
        library:
          list-mode: strict
          files: ["$all", "!$test", "!**/examples/**", "!**/internal/test/interop/**", "!**/examples/internal/sim/**", "!**/examples/internal/bridge/**", "!**/internal/test/stacktest/**"]
          allow: [$gostd, github.com/manet/manet, github.com/benbjohnson/clock, github.com/hashicorp/go-msgpack/v2, golang.org/x]
        # Bases and strategies see the routing contract, and never one another.
        agents:
          list-mode: strict
          files: ["**/routing/**", "**/autonomic/**", "**/swarm/**", "**/fuzzy/**", "**/attractor/**", "!$test"]
          allow:
            - $gostd
            - github.com/hashicorp/go-msgpack/v2
            - github.com/manet/manet/routing$
            - github.com/manet/manet/transport$
            - github.com/manet/manet/internal/support/table$
            - github.com/manet/manet/internal/routekit$
        # The engine names no base, strategy or transport.
        engine:
          list-mode: strict
          files: ["**/internal/node/engine/**", "**/internal/node/link/**", "**/internal/node/wire/**", "**/internal/node/keyring/**", "!$test"]
          allow:
            - $gostd
            - github.com/manet/manet/routing$
            - github.com/manet/manet/transport$
            - github.com/manet/manet/internal/
        # Transports know nothing of routing or the node.
        transports:
          files: ["**/transport/**", "!$test"]
          deny:
            - pkg: github.com/manet/manet$
            - pkg: github.com/manet/manet/routing
            - pkg: github.com/manet/manet/internal/node/engine
  exclusions:
    presets: [std-error-handling]
    rules:
      - linters: [forbidigo]
        path-except: ^(routing|autonomic|swarm|fuzzy|attractor|transport/mesh|internal/(engine|link|wire|keyring|timer|table|proto))/
      - linters: [forbidigo]
        path: _test\.go$
