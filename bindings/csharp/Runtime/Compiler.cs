using System;
using System.Collections.Generic;
using System.Linq;
using System.Text;
using Sbvm.Interop;

namespace Sbvm
{
    /// <summary>Replaces the defaults of limits, such as "entities", for a program and its worlds.</summary>
    public sealed unsafe class Limits
    {
        readonly Dictionary<string, ulong> values = new Dictionary<string, ulong>();

        /// <summary>The limits for strangers' files.</summary>
        public static Limits Untrusted()
        {
            SbvmLimit* all;
            UIntPtr count;
            SbvmException.Check(Native.sbvm_limits_untrusted(&all, &count));
            var limits = new Limits();
            for (int at = 0; at < (int)count; at++) limits.With(Results.Read(all[at].name), all[at].most);
            return Results.Take(all, limits);
        }

        public Limits With(string name, ulong most)
        {
            values[name] = most;
            return this;
        }

        internal UIntPtr Count => (UIntPtr)values.Count;

        internal SbvmLimit* Write(Scratch scratch)
        {
            var all = (SbvmLimit*)scratch.Allocate(values.Count, sizeof(SbvmLimit));
            int at = 0;
            foreach (var pair in values) all[at++] = new SbvmLimit { name = scratch.Text(pair.Key), most = pair.Value };
            return all;
        }
    }

    /// <summary>Compiles Storybook sources, with settings.</summary>
    public sealed unsafe class Compiler : Resource
    {
        public Compiler(Limits limits = null)
        {
            ulong made;
            if (limits == null) limits = new Limits();
            using (var scratch = new Scratch()) Check(Native.sbvm_compiler_new(limits.Write(scratch), limits.Count, &made));
            Handle = made;
        }

        internal override void Free(ulong taken) => Check(Native.sbvm_compiler_free(taken));

        /// <summary>Makes errors of undeclared inputs and actions, missing imports and the like.</summary>
        public Compiler Strict(bool on = true) => Set(SbvmOption.Strict, on);

        /// <summary>Warns of each form that is not Storybook 0.2.</summary>
        public Compiler Portable(bool on = true) => Set(SbvmOption.Portable, on);

        public Compiler Optimize(bool on) => Set(SbvmOption.Optimize, on);

        Compiler Set(SbvmOption option, bool on) => After(Native.sbvm_compiler_set(Handle, (uint)option, Convert.ToByte(on)));

        /// <summary>As `checks` in sbvm.toml.</summary>
        public Compiler MarkCheck(string action)
        {
            using (var scratch = new Scratch()) return After(Native.sbvm_compiler_check(Handle, scratch.Text(action)));
        }

        /// <summary>As `[attach]` in sbvm.toml.</summary>
        public Compiler Attach(string arc, string owner)
        {
            using (var scratch = new Scratch()) return After(Native.sbvm_compiler_attach(Handle, scratch.Text(arc), scratch.Text(owner)));
        }

        /// <summary>As `[link]` in sbvm.toml.</summary>
        public Compiler Link(string owner, string linked)
        {
            using (var scratch = new Scratch()) return After(Native.sbvm_compiler_link(Handle, scratch.Text(owner), scratch.Text(linked)));
        }

        Compiler After(SbvmStatus status)
        {
            Check(status);
            return this;
        }

        /// <summary>Compiles texts by their paths in the project, which may include "sbvm.toml".</summary>
        public Program Compile(IReadOnlyDictionary<string, string> files)
        {
            ulong program = 0;
            using (var scratch = new Scratch()) return Finish(Native.sbvm_compiler_compile(Handle, Write(scratch, files), (UIntPtr)files.Count, &program), program);
        }

        /// <summary>Likewise, to the bytes of an `.sbir` file.</summary>
        public byte[] CompileToSbir(IReadOnlyDictionary<string, string> files)
        {
            byte* bytes = null;
            UIntPtr count = UIntPtr.Zero;
            using (var scratch = new Scratch()) Warnings(Native.sbvm_compiler_write_sbir(Handle, Write(scratch, files), (UIntPtr)files.Count, &bytes, &count));
            return Results.Take(bytes, count);
        }

        static SbvmSource* Write(Scratch scratch, IReadOnlyDictionary<string, string> files)
        {
            var pairs = files.ToArray();
            var sources = (SbvmSource*)scratch.Allocate(pairs.Length, sizeof(SbvmSource));
            for (int at = 0; at < pairs.Length; at++)
            {
                var bytes = Encoding.UTF8.GetBytes(pairs[at].Value);
                sources[at] = new SbvmSource { path = scratch.Text(pairs[at].Key), bytes = scratch.Copy(bytes), size = (UIntPtr)bytes.Length };
            }
            return sources;
        }

        public Program Compile(string source) => Compile(new Dictionary<string, string> { ["world.sb"] = source });

        /// <summary>Compiles a project's folder, or one file.</summary>
        public Program CompilePath(string path)
        {
            ulong program = 0;
            using (var scratch = new Scratch()) return Finish(Native.sbvm_compiler_compile_path(Handle, scratch.Text(path), &program), program);
        }

        public Program CompileSbir(byte[] sbir)
        {
            ulong program = 0;
            fixed (byte* bytes = sbir) return Finish(Native.sbvm_compiler_compile_sbir(Handle, bytes, Arrays.Count(sbir, Arrays.All), &program), program);
        }

        Program Finish(SbvmStatus status, ulong program) => new Program(program, Warnings(status));

        /// <summary>Throws, with the diagnostics, if the compilation failed.</summary>
        Diagnostic[] Warnings(SbvmStatus status)
        {
            SbvmDiagnostic* all;
            UIntPtr count;
            Check(Native.sbvm_compiler_diagnostics(Handle, &all, &count));
            var items = all;
            var diagnostics = Results.Take(all, count, at => new Diagnostic(items[at]));
            if (status == SbvmStatus.Ok) return diagnostics;
            throw new SbvmException((ErrorKind)status, Results.Read(Native.sbvm_last_error())) { Diagnostics = diagnostics };
        }
    }
}
