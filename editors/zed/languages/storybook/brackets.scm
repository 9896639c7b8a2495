(_ "{" @open "}" @close)
(_ "[" @open "]" @close)
(_ "(" @open ")" @close)
