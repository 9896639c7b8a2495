// Stands in for Godot's loader: it reads a game's assemblies into memory, from a folder that is not its own.

using System;
using System.IO;
using System.Reflection;
using System.Runtime.Loader;

var game = Path.GetFullPath(args[0]);
var folder = Path.GetDirectoryName(game)!;
AppDomain.CurrentDomain.SetData("APP_CONTEXT_BASE_DIRECTORY", folder);
var context = new AssemblyLoadContext("game");
Assembly Load(string path) => context.LoadFromStream(new MemoryStream(File.ReadAllBytes(path)));
context.Resolving += (_, name) => Load(Path.Combine(folder, name.Name + ".dll"));
Load(game).EntryPoint!.Invoke(null, [args[1..]]);
