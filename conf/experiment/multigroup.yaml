# Several groups that interfere. See docs/multigroup.md.
include: [multigroup_count, multigroup_size, multigroup_targets]
