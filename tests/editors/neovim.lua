-- A writer's usual steps in a real Neovim, set up by the manual's lines. `.ci/editors` runs it.

local function expect(actual, expected)
  assert(vim.deep_equal(actual, expected), vim.inspect(actual) .. " is not " .. vim.inspect(expected))
end

local function await(what, holds)
  assert(vim.wait(30000, holds, 20), "no sign of " .. what)
end

local function line(number)
  return vim.fn.getline(number)
end

local function go_to(pattern)
  assert(vim.fn.search(pattern, "w") > 0, pattern)
end

local function await_diagnostics(count)
  await(count .. " diagnostics", function() return #vim.diagnostic.get(0) == count end)
  return vim.diagnostic.get(0)
end

local function write_world()
  local folder = vim.fn.tempname() .. "/poulailler d'été"
  vim.fn.mkdir(folder .. "/.git", "p")
  vim.fn.writefile({ "template Coop { dry: true }", "template Hen { coop: entity(Coop), eggs: 0 }" }, folder .. "/farm.sb")
  vim.fn.writefile({
    "use farm::Hen;\r",
    "character Ada from Hen { uses behaviors: Live }\r",
    "behavior Live { choose {\r",
    "/* 🐔 */ if(eggs>1){ Brood }\r",
    "} }\r",
  }, folder .. "/ada.sb")
  return folder
end

local function run()
  local manual = table.concat(vim.fn.readfile("docs/editors.md"), "\n")
  assert(loadstring(manual:match("```lua\n(.-)```")))()
  local folder = write_world()

  -- Open.
  vim.cmd.edit(vim.fn.fnameescape(folder .. "/ada.sb"))
  await("the server", function() return #vim.lsp.get_clients({ bufnr = 0 }) == 1 end)
  vim.treesitter.get_parser():parse()
  expect(vim.treesitter.get_captures_at_pos(0, 2, 0)[1].capture, "keyword")
  assert(vim.treesitter.query.get("storybook", "folds") and vim.treesitter.query.get("storybook", "indents"))

  -- Mistype.
  go_to("eggs")
  vim.cmd("normal! cwegs")
  expect(await_diagnostics(1)[1].col, #"/* 🐔 */ if(")

  -- Take the fix.
  vim.lsp.buf.code_action({ apply = true })
  await_diagnostics(0)
  expect(line(4), "/* 🐔 */ if(eggs>1){ Brood }")

  -- Complete, in a line that does not parse.
  vim.fn.append(4, "if(coop.)")
  await_diagnostics(1)
  go_to([[coop\.\zs)]])
  local asked = vim.lsp.util.make_position_params(0, "utf-16")
  local offers = vim.lsp.buf_request_sync(0, "textDocument/completion", asked, 60000)[1].result
  expect(#offers, 1)
  vim.lsp.util.apply_text_edits({ offers[1].textEdit }, vim.api.nvim_get_current_buf(), "utf-16")
  expect(line(5), "if(coop.dry)")
  await_diagnostics(0)

  -- Jump.
  go_to("eggs")
  vim.lsp.buf.definition()
  await("the jump", function() return vim.fn.expand("%:t") == "farm.sb" end)
  expect({ vim.fn.line("."), vim.fn.expand("<cword>") }, { 2, "eggs" })

  -- Rename.
  await("the server", function() return #vim.lsp.get_clients({ bufnr = 0 }) == 1 end)
  vim.lsp.buf.rename("clutch")
  await("the new name", function() return line(2):find("clutch") ~= nil end)

  -- Format.
  vim.cmd("hide buffer ada.sb")
  vim.lsp.buf.format({ timeout_ms = 60000 })
  vim.cmd("silent wall")
  expect(vim.fn.readfile(folder .. "/ada.sb", "b")[5], "        /* 🐔 */ if(clutch > 1) { Brood }\r")
  for _, command in ipairs({ { "check", "--strict" }, { "fmt", "--check" } }) do
    expect(vim.system({ "sbvm", command[1], command[2], folder }):wait().code, 0)
  end
end

local passed, why = xpcall(run, debug.traceback)
io.stdout:write(passed and "neovim: all steps pass\n" or why .. "\n")
vim.cmd(passed and "qall!" or "cquit")
