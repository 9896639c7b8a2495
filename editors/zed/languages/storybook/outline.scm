(source_file (_ . _ @context . name: (identifier) @name) @item)
(state "state" @context name: (identifier) @name) @item
(block name: (identifier) @name) @item
