- id: mist-check
  name: Generated code is fresh
  description: Fails if a committed file is not what mist.toml gives. It needs cargo-mist on the path.
  entry: cargo mist generate --check --committed --workspace --quiet
  language: system
  # Any file can be an input.
  always_run: true
  pass_filenames: false
