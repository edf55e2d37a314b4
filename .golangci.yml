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
    # The direction of imports. A file must pass every rule that names it, and tests
    # are exempt. A path that ends in $ is that package alone; any other is a prefix.
    depguard:
      rules:
        # What an app links needs few modules, and nothing from above the API.
        library:
          list-mode: strict
          files:
            - $all
            - "!$test"
            - "!${config-path}/examples/**"
            - "!${config-path}/internal/stacks/**"
            - "!${config-path}/internal/test/**"
          allow:
            - $gostd
            - github.com/benbjohnson/clock
            - github.com/hashicorp/go-msgpack/v2
            - github.com/manet/manet
            - golang.org/x/
          deny:
            - pkg: github.com/manet/manet/examples
              desc: an app must not link the commands' code
            - pkg: github.com/manet/manet/internal/stacks
              desc: an app links only the bases and strategies that it names
            - pkg: github.com/manet/manet/internal/test
              desc: an app must not link test rigs
        # Bases and strategies see the routing contract, and never one another or the node.
        agents:
          list-mode: strict
          files:
            - ${config-path}/attractor/**
            - ${config-path}/autonomic/**
            - ${config-path}/fuzzy/**
            - ${config-path}/internal/routekit/**
            - ${config-path}/routing/**
            - ${config-path}/swarm/**
            - "!$test"
          allow:
            - $gostd
            - github.com/hashicorp/go-msgpack/v2
            - github.com/manet/manet/internal/routekit
            - github.com/manet/manet/internal/support/
            - github.com/manet/manet/routing$
            - github.com/manet/manet/transport$
        # The node sees the two contracts, and names no base, strategy or transport.
        node:
          list-mode: strict
          files: ["${config-path}/internal/node/**", "!$test"]
          allow:
            - $gostd
            - github.com/benbjohnson/clock
            - github.com/manet/manet/internal/node/
            - github.com/manet/manet/internal/support/
            - github.com/manet/manet/routing$
            - github.com/manet/manet/transport$
            - golang.org/x/
        support:
          files: ["${config-path}/internal/support/**", "!$test"]
          deny:
            - pkg: github.com/manet/manet
              desc: every layer may import support, so it imports none
        # Transports know nothing of routing or the node.
        transports:
          list-mode: strict
          files: ["${config-path}/transport/**", "!${config-path}/transport/mesh/*.go", "!$test"]
          allow:
            - $gostd
            - github.com/manet/manet/internal/support/
            - github.com/manet/manet/transport
            - golang.org/x/
        # The simulated one also offers the hook through which tests inject faults.
        mesh:
          list-mode: strict
          files: ["${config-path}/transport/mesh/*.go", "!$test"]
          allow:
            - $gostd
            - github.com/manet/manet/internal/node/simhook$
            - github.com/manet/manet/internal/support/
            - github.com/manet/manet/transport
  exclusions:
    presets: [std-error-handling]
    rules:
      # Only deterministic code is kept from the clock and from shared chance.
      - linters: [forbidigo]
        path-except: ^(routing|autonomic|swarm|fuzzy|attractor|transport/mesh|internal/(node|routekit|support))/
      # The driver is where the node meets real time.
      - linters: [forbidigo]
        path: ^internal/node/driver/
      - linters: [forbidigo]
        path: _test\.go$
