; Helix's names for what it calls otherwise. This follows ../tree-sitter/queries/highlights.scm, and so wins.

[(number) (time) (duration)] @constant.numeric
["true" "false"] @constant.builtin.boolean

["tree" "priority" "by" "to" "until"] @variable.other.member
(link "when" @variable.other.member)
(field name: (identifier) @variable.other.member)
(member name: (identifier) @variable.other.member)
((settings (field name: (identifier) @keyword)) (#any-of? @keyword "start" "end" "action"))

(variants (identifier) @type.enum.variant)
