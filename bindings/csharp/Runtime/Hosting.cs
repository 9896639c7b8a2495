using System;
using System.Collections.Generic;
using Sbvm.Interop;

namespace Sbvm
{
    /// <summary>
    /// Mono cannot unload a domain, as Unity does for a script reload, while a thread that has run a handler lives. So the
    /// worlds' own threads end first.
    /// </summary>
    static class Threads
    {
        static readonly HashSet<ulong> Worlds = new HashSet<ulong>();

        static Threads() { AppDomain.CurrentDomain.DomainUnload += (sender, arguments) => EndAll(); }

        public static void Note(ulong world, bool hasThreads)
        {
            lock (Worlds)
            {
                if (hasThreads) Worlds.Add(world);
                else Worlds.Remove(world);
            }
        }

        static void EndAll()
        {
            lock (Worlds)
            {
                // One that is freed meanwhile is refused, and has no threads either.
                foreach (ulong world in Worlds) Native.sbvm_world_set_threads(world, 1);
            }
        }
    }
}

#if NET
namespace Sbvm.Interop
{
    using System.IO;
    using System.Runtime.InteropServices;

    // Godot loads assemblies from memory, so .NET does not know to look beside them.
    static partial class Native
    {
        static Native()
        {
            NativeLibrary.SetDllImportResolver(typeof(Native).Assembly, (name, assembly, search) =>
            {
                if (name != "sbvm") return IntPtr.Zero;
                string file = OperatingSystem.IsWindows() ? "sbvm.dll" : OperatingSystem.IsMacOS() ? "libsbvm.dylib" : "libsbvm.so";
                string system = OperatingSystem.IsWindows() ? "win" : OperatingSystem.IsMacOS() ? "osx" : "linux";
                string packaged = $"runtimes/{system}-{RuntimeInformation.ProcessArchitecture.ToString().ToLowerInvariant()}/native";
                foreach (string folder in new[] { "", packaged })
                {
                    if (NativeLibrary.TryLoad(Path.Combine(AppContext.BaseDirectory, folder, file), out var library)) return library;
                }
                return IntPtr.Zero;
            });
        }
    }
}
#endif
