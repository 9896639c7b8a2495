[
  (variants) (members) (links) (link) (participants) (view) (children) (blocks) (settings)
  (states) (rules) (writes) (list) (object) (edits) (prose) (comment)
] @fold
