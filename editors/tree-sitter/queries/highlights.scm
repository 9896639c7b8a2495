; Where several patterns match, the last one wins.

(identifier) @variable
(path) @type

(comment) @comment
(prose) @string.documentation
(string) @string
[(number) (time) (duration)] @number
["true" "false"] @boolean
["self" "other"] @variable.builtin
["critical" "high" "normal" "low" "success" "failure"] @constant.builtin
["alive" "entity"] @function.builtin

["{" "}" "[" "]" "(" ")"] @punctuation.bracket
["," ";" ":" "::" "."] @punctuation.delimiter
["+" "-" "*" "/" "%" "=" "==" "!=" "<" "<=" ">" ">=" "->" ".."] @operator
["and" "or" "not" "is" "in" "forall" "exists"] @keyword.operator

[
  "use" "character" "institution" "location" "template" "species" "enum" "relationship"
  "behavior" "schedule" "life_arc" "const" "event" "action" "state" "block" "override" "recurs"
  "from" "strict" "include" "includes" "uses" "behaviors" "schedules" "extends" "modifies" "as"
  "with" "remove" "append" "on" "after" "enter" "exit" "day" "month" "season" "dates" "fn" "instant"
] @keyword

[
  "choose" "then" "pick" "if" "when" "find" "wait" "chance" "weight" "repeat" "retry" "timeout"
  "cooldown" "invert" "succeed_always" "fail_always" "restart_on" "restart_if_interrupted" "every" "else"
  "together" "race" "try" "each" "send"
] @keyword.control

["tree" "priority" "by" "to" "until"] @property
(link "when" @property)
(field name: (identifier) @property)
(member name: (identifier) @property)
((settings (field name: (identifier) @keyword)) (#any-of? @keyword "start" "end" "action"))

(record name: (identifier) @type)
(record species: (_) @type)
(enum name: (identifier) @type)
(relationship name: (identifier) @type)
(schedule name: (identifier) @type)
(life_arc name: (identifier) @type)
(parents (identifier) @type)
(participant name: (_) @type)

(behavior name: (identifier) @function)
(action name: (identifier) @function)
(include name: (_) @function)
(link tree: (_) @function)
(call name: (_) @function.call)
((call name: (identifier) @keyword.control (arguments)) (#eq? @keyword.control "set"))
(function name: (identifier) @function)
(application name: (_) @function.call)

(const name: (identifier) @constant)
(event name: (identifier) @constant)
(variants (identifier) @constant)
(state name: (identifier) @label)
(transition target: (identifier) @label)
(group label: (identifier) @label)
(block name: (identifier) @label)
