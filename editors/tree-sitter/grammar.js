/// <reference types="tree-sitter-cli/dsl" />
// @ts-check

// Storybook, by r3t Studios, with sbvm's extensions. Keywords are contextual and commas optional.

const WORD = /[A-Za-z_][A-Za-z0-9_]*/;
const BLANK = /[ \t\u00a0]*/;

const [OR, AND, COMPARE, SUM, PRODUCT, UNARY, MEMBER] = [1, 2, 3, 4, 5, 6, 7];

// Keywords that may also name a field, where one of them could stand too.
const FIELD_NAMES = [
  "action", "append", "as", "end", "include", "includes", "on", "remove", "start", "uses", "with",
];
// Words of sbvm's own nodes, which may also name an action.
const ACTION_NAMES = [
  "chance", "each", "every", "find", "on", "pick", "race", "restart_if_interrupted", "restart_on", "send", "set",
  "together", "try", "wait", "weight",
];

/**
 * @param {string} open
 * @param {RuleOrLiteral} item
 * @param {string} close
 */
const list = (open, item, close) => seq(open, repeat(choice(item, ",")), close);

/**
 * @param {GrammarSymbols<string>} $
 * @param {RuleOrLiteral} item
 */
const body = ($, item) => list("{", choice(item, $.prose), "}");

/**
 * @param {GrammarSymbols<string>} $
 * @param {string[]} keywords
 */
const wordOr = ($, keywords) => choice($.identifier, alias(choice(...keywords), $.identifier));

/** @param {RuleOrLiteral} item */
const commaSeparated = (item) => seq(item, repeat(seq(",", item)));

module.exports = grammar({
  name: "storybook",
  word: ($) => $.identifier,
  extras: ($) => [/[\s\u00a0\ufeff]/, $.comment],

  conflicts: ($) => [
    [$.parents],
    [$._names],
    [$._expression, $.override],
    [$.participant],
    [$.wait, $._action_name],
    [$.decorator, $._action_name],
    [$.find, $._action_name],
    [$.each, $._action_name],
    [$.send, $._action_name],
    [$.group, $._action_name],
  ],

  rules: {
    source_file: ($) =>
      repeat(
        choice(
          $.import, $.record, $.enum, $.relationship, $.behavior, $.schedule, $.life_arc,
          $.const, $.event, $.action, $.function,
        ),
      ),

    import: ($) =>
      seq(
        "use",
        $._name,
        optional(seq("::", choice("*", list("{", $.identifier, "}")))),
        optional(";"),
      ),

    const: ($) => seq("const", field("name", $.identifier), ":", $._expression),
    event: ($) => seq("event", field("name", $.identifier)),
    action: ($) => seq("action", field("name", $.identifier), optional($.parameters), optional("instant")),
    function: ($) => seq("fn", field("name", $.identifier), optional($.parameters), "=", $._expression),
    parameters: ($) => list("(", $.field, ")"),

    enum: ($) => seq("enum", field("name", $.identifier), $.variants),
    variants: ($) => body($, $.identifier),

    record: ($) =>
      seq(
        choice("character", "institution", "location", "template", "species"),
        field("name", $.identifier),
        optional(seq(":", field("species", $._name))),
        repeat(choice("strict", ",", $.parents, $.uses)),
        $.members,
      ),
    members: ($) => body($, choice($.field, $.parents, $.uses)),
    field: ($) => seq(field("name", $._field_name), ":", field("value", $._expression)),
    _field_name: ($) => wordOr($, [...FIELD_NAMES, "from"]),
    parents: ($) => seq(choice("from", "include", "includes"), commaSeparated($._name)),
    uses: ($) =>
      seq(
        "uses",
        choice("behaviors", "behavior", "schedules", "schedule"),
        ":",
        choice($._names, $.links),
      ),
    _names: ($) => commaSeparated($._name),
    links: ($) => list("[", choice($._name, $.link), "]"),
    link: ($) =>
      list(
        "{",
        choice(
          seq("tree", ":", field("tree", $._name)),
          seq("when", ":", $._expression),
          seq("priority", ":", choice("critical", "high", "normal", "low")),
        ),
        "}",
      ),

    relationship: ($) => seq("relationship", field("name", $.identifier), $.participants),
    participants: ($) => body($, choice($.field, $.participant)),
    participant: ($) =>
      seq(
        field("name", $._name),
        optional(seq("as", field("role", $.identifier))),
        repeat(seq(optional(choice("self", "other")), $.view)),
      ),
    view: ($) => body($, $.field),

    behavior: ($) => seq("behavior", field("name", $.identifier), optional($.parameters), $.children),
    children: ($) =>
      body($, choice($.group, $.condition, $.decorator, $.find, $.each, $.send, $.wait, $.include, $.call)),
    group: ($) =>
      choice(
        seq(choice("choose", "then", "together", "race", "try"), optional(field("label", $.identifier)), $.children),
        seq("pick", $.children),
      ),
    condition: ($) => seq(choice("if", "when"), $._argument, optional($.children)),
    decorator: ($) =>
      seq(
        choice(
          "invert", "succeed_always", "fail_always", "restart_if_interrupted", "repeat", "every",
          seq(
            choice("repeat", "retry", "timeout", "cooldown", "on", "chance", "weight", "restart_on", "every"),
            $._argument,
          ),
          seq("cooldown", "(", $._expression, ",", "after", ":", choice("success", "failure"), ")"),
        ),
        $.children,
      ),
    find: ($) => prec.dynamic(1, seq("find", "(", $._search, optional(seq(",", "by", ":", $._expression)), ")", $.children)),
    each: ($) => prec.dynamic(1, seq("each", "(", field("item", $.identifier), "in", $._expression, ")", $.children)),
    send: ($) =>
      prec.dynamic(1, seq("send", "(", field("event", $._name), optional(seq(",", "to", ":", $._expression)), ")")),
    wait: ($) => prec.dynamic(1, seq("wait", "(", optional(seq("until", ":")), $._expression, ")")),
    include: ($) => seq("include", field("name", $._name), optional($.arguments)),
    call: ($) => seq(field("name", $._action_name), optional($.arguments)),
    _action_name: ($) => choice(wordOr($, ACTION_NAMES), $.path),
    _argument: ($) => seq("(", $._expression, ")"),
    arguments: ($) => seq("(", repeat(choice($.field, seq($._expression, ","), ",")), optional($._expression), ")"),

    schedule: ($) =>
      seq(
        "schedule",
        field("name", $.identifier),
        optional(seq(choice("extends", "modifies"), field("base", $._name))),
        $.blocks,
      ),
    blocks: ($) => body($, choice($.block, $.recurrence)),
    recurrence: ($) => seq("recurs", field("name", $.identifier), $.constraint, $.blocks),
    block: ($) =>
      seq(
        choice("block", "override", seq($.hours, ":")),
        optional(field("name", $.identifier)),
        $.settings,
      ),
    settings: ($) => list("{", choice($.hours, $.constraint, $.field), "}"),
    hours: ($) => seq(choice($.time, $._name), choice("-", "->"), choice($.time, $._name)),
    constraint: ($) =>
      seq(
        "on",
        choice(
          seq(optional(choice("day", "month", "season")), $.identifier, optional(seq("..", $.identifier))),
          seq("dates", $.string, optional(seq("..", $.string))),
        ),
      ),

    life_arc: ($) => seq("life_arc", field("name", $.identifier), $.states),
    states: ($) => body($, $.state),
    state: ($) => seq("state", field("name", $.identifier), $.rules),
    rules: ($) => body($, choice($.on_enter, $.on_exit, $.transition)),
    on_enter: ($) => seq("on", "enter", $.writes),
    on_exit: ($) => seq("on", "exit", $.writes),
    writes: ($) => list("{", $.write, "}"),
    write: ($) => seq(choice($._name, $.receiver, $.member), ":", $._expression),
    transition: ($) => seq(choice("on", "after"), $._expression, "->", field("target", $.identifier)),

    _expression: ($) =>
      choice(
        $._name, $.receiver, $.boolean, $._scalar, $.string, $.prose, $.range, $.list, $.object,
        $.override, $.member, $.builtin, $.unary, $.binary, $.quantified, $.parenthesized,
        $.application, $.conditional,
      ),
    receiver: () => choice("self", "other"),
    boolean: () => choice("true", "false"),
    range: ($) => {
      const bound = choice($._scalar, $._name);
      return prec(MEMBER, seq(bound, "..", optional("-"), bound));
    },
    list: ($) => list("[", $._expression, "]"),
    object: ($) => list("{", $.field, "}"),
    override: ($) => seq(field("template", $._name), "with", $.edits),
    edits: ($) =>
      list("{", choice($.field, seq("remove", $.identifier), seq("append", $.field)), "}"),
    member: ($) => prec(MEMBER, seq($._expression, ".", field("name", $.identifier))),
    builtin: ($) => prec.right(seq(choice("alive", "entity"), optional($._argument))),
    unary: ($) => prec(UNARY, seq(choice("not", "-"), $._expression)),
    binary: ($) => {
      /** @type {[number, string[]][]} */
      const levels = [
        [OR, ["or"]],
        [AND, ["and"]],
        [COMPARE, ["is", "==", "!=", "<", "<=", ">", ">="]],
        [SUM, ["+", "-"]],
        [PRODUCT, ["*", "/", "%"]],
      ];
      return choice(
        ...levels.flatMap(([level, signs]) =>
          signs.map((sign) => prec.left(level, seq($._expression, sign, $._expression))),
        ),
      );
    },
    application: ($) =>
      seq(
        field("name", $._name),
        token.immediate("("),
        optional(choice($._search, seq(commaSeparated(choice($.field, $._expression)), optional(",")))),
        ")",
      ),
    conditional: ($) => prec.right(seq("if", $._expression, "then", $._expression, "else", $._expression)),
    quantified: ($) => seq(choice("forall", "exists"), $._search),
    _search: ($) => prec.right(seq(field("item", $.identifier), "in", $._expression, ":", $._expression)),
    parenthesized: ($) => $._argument,

    _name: ($) => choice($.identifier, $.path),
    identifier: () => WORD,
    path: () => token(seq(WORD, repeat1(seq("::", WORD)))),
    _scalar: ($) => choice($.number, $.time, $.duration),
    number: () => /[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?/,
    time: () => /[0-9]+:[0-9]+(:[0-9]+)?/,
    duration: () => /([0-9]+(\.[0-9]+)?(ms|[dhms]))+/,
    string: () => /"([^"\\\n]|\\.)*"/,
    comment: () => token(choice(/\/\/[^\n]*/, /\/\*([^*]|\*+[^*/])*\*+\//)),

    // It ends at the first `---` that starts a line, or lies on the first, and has no text after it.
    prose: () => {
      const line = choice(
        /[^-\n \t\u00a0][^\n]*/,
        /--?([^-\n][^\n]*)?/,
        seq("---", BLANK, /[^\r\n \t\u00a0},/][^\n]*/),
      );
      const withoutDashes = /(-{0,2}[^-\n])*/;
      const lines = seq(/-{0,2}\n/, repeat(seq(BLANK, optional(line), "\n")), BLANK);
      return token(seq("---", /[A-Za-z_]/, withoutDashes, optional(lines), "---"));
    },
  },
});
