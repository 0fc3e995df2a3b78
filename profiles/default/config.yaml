# cfsea holds its own lock, which the system releases after a crash, and moves files into place only when whole.
nolock: true
ignore-incomplete: true
# A file's path holds a hash of all that it depends on, so Snakemake's records are not needed.
rerun-triggers: mtime
drop-metadata: true
keep-going: true
scheduler: greedy
quiet: [rules, host, reason]
