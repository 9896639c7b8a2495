; Neovim reads the first capture of each pattern, and Helix the second.

[
  (variants) (members) (links) (link) (participants) (view) (children) (blocks) (settings)
  (states) (rules) (writes) (list) (object) (edits) (arguments) (parameters)
] @indent.begin @indent

["}" "]" ")"] @indent.branch @outdent
