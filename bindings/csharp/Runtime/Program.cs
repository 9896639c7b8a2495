using System;
using System.Collections.Generic;
using System.Linq;
using Sbvm.Interop;

namespace Sbvm
{
    /// <summary>How much was compiled to machine code, in what time, and why not, if the system refused.</summary>
    public sealed class JitReport
    {
        public int Compiled { get; internal set; }
        public double Seconds { get; internal set; }
        public string Refusal { get; internal set; }
    }

/// <summary>Verified bytecode, which any number of worlds share. They go on when it is disposed of.</summary>
    public sealed unsafe class Program : Resource
    {
        static readonly Dictionary<Type, SbvmType[]> FieldTypes = new Dictionary<Type, SbvmType[]>
        {
            [typeof(bool)] = new[] { SbvmType.Bool },
            [typeof(long)] = new[] { SbvmType.Int },
            [typeof(double)] = new[] { SbvmType.Float },
            [typeof(TimeOfDay)] = new[] { SbvmType.Time },
            [typeof(TimeSpan)] = new[] { SbvmType.Duration },
            [typeof(string)] = new[] { SbvmType.Text, SbvmType.Symbol },
            [typeof(Entity)] = new[] { SbvmType.Entity, SbvmType.Record },
            [typeof(Entity[])] = new[] { SbvmType.List },
            [typeof(Point)] = new[] { SbvmType.Point },
        };

        ILookup<string, SbvmType> fields;

        /// <summary>What its compilation warned of.</summary>
        public IReadOnlyList<Diagnostic> Warnings { get; }

        internal Program(ulong handle, Diagnostic[] warnings)
        {
            Handle = handle;
            Warnings = warnings;
        }

        internal override void Free(ulong taken) => Check(Native.sbvm_program_free(taken));

        /// <summary>Compiles one file's text with the default settings.</summary>
        public static Program Compile(string source)
        {
            using (var compiler = new Compiler()) return compiler.Compile(source);
        }

        /// <summary>Compiles a project's folder, or one file, with the default settings.</summary>
        public static Program CompilePath(string path)
        {
            using (var compiler = new Compiler()) return compiler.CompilePath(path);
        }

        /// <summary>Copies and verifies an `.sbc` image.</summary>
        public static Program Load(byte[] image, Limits limits = null)
        {
            ulong program;
            if (limits == null) limits = new Limits();
            using (var scratch = new Scratch())
            {
                var size = Arrays.Count(image, Arrays.All);
                fixed (byte* bytes = image) SbvmException.Check(Native.sbvm_program_load(bytes, size, limits.Write(scratch), limits.Count, &program));
            }
            return new Program(program, Array.Empty<Diagnostic>());
        }

        /// <summary>
        /// Verifies an image in native memory, and uses it in place. That must stay as it is until the program and all its
        /// worlds have been disposed of.
        /// </summary>
        public static Program LoadInPlace(IntPtr image, int size, Limits limits = null)
        {
            ulong program;
            if (limits == null) limits = new Limits();
            using (var scratch = new Scratch())
                SbvmException.Check(Native.sbvm_program_load_in_place((byte*)image, (UIntPtr)checked((uint)size), limits.Write(scratch), limits.Count, null, null, &program));
            return new Program(program, Array.Empty<Diagnostic>());
        }

        /// <summary>The native library's, such as "1.2.3".</summary>
        public static string LibraryVersion => Results.Read(Native.sbvm_version());

        /// <summary>The bytecode as text, for people to read.</summary>
        public string Disassembly()
        {
            SbvmText text;
            Check(Native.sbvm_program_disassembly(Handle, &text));
            return Results.Take(text);
        }

        /// <summary>What the JIT has done for it so far.</summary>
        public JitReport JitReport()
        {
            SbvmJitReport* it;
            Check(Native.sbvm_program_jit_report(Handle, &it));
            return Results.Take(it, new JitReport { Compiled = (int)it->compiled, Seconds = it->nanos / 1e9, Refusal = Results.Read(it->refusal) });
        }

        /// <summary>The text of a declaration's prose block, or null. A state's owner is "Arc.state".</summary>
        public string Prose(string owner, string tag)
        {
            SbvmText text;
            using (var scratch = new Scratch()) Check(Native.sbvm_program_prose(Handle, scratch.Text(owner), scratch.Text(tag), &text));
            return Results.Take(text);
        }

        /// <summary>The names of its events.</summary>
        public string[] Events()
        {
            SbvmText* all;
            UIntPtr count;
            Check(Native.sbvm_program_events(Handle, &all, &count));
            var items = all;
            return Results.Take(all, count, at => Results.Read(items[at]));
        }

public byte[] ToImage()
        {
            byte* bytes;
            UIntPtr count;
            Check(Native.sbvm_program_image(Handle, &bytes, &count));
            return Results.Take(bytes, count);
        }

        /// <summary>
        /// Resolves a field. T is bool, long, double, TimeOfDay, TimeSpan, string, Point, Entity, Entity[], or object for any type.
        /// </summary>
        public Field<T> Field<T>(string name)
        {
            ulong field;
            using (var scratch = new Scratch()) Check(Native.sbvm_program_field(Handle, scratch.Text(name), &field));
            if (typeof(T) == typeof(object)) return new Field<T>(field);
            fields = fields ?? Declarations().SelectMany(FieldsOf).ToLookup(it => it.Key, it => it.Value);
            SbvmType[] wanted;
            // A side of a relationship is not listed, so its fields are checked only when they are used.
            if (FieldTypes.TryGetValue(typeof(T), out wanted) && (!fields.Contains(name) || fields[name].Intersect(wanted).Any())) return new Field<T>(field);
            throw new SbvmException(ErrorKind.WrongType, $"`{name}` cannot be used as {typeof(T).Name}; its type is {fields[name].FirstOrDefault()}");
        }

        KeyValuePair<string, SbvmType>[] FieldsOf(string owner)
        {
            SbvmFieldInfo* all;
            UIntPtr count;
            using (var scratch = new Scratch()) Check(Native.sbvm_program_fields(Handle, scratch.Text(owner), &all, &count));
            var items = all;
            return Results.Take(all, count, at => new KeyValuePair<string, SbvmType>(Results.Read(items[at].name), items[at].ty));
        }

        /// <summary>Resolves an action or a check.</summary>
        public ActionId Action(string name)
        {
            ulong action;
            using (var scratch = new Scratch()) Check(Native.sbvm_program_action(Handle, scratch.Text(name), &action));
            return new ActionId(action);
        }

        public EventId Event(string name)
        {
            ulong found;
            using (var scratch = new Scratch()) Check(Native.sbvm_program_event(Handle, scratch.Text(name), &found));
            return new EventId(found);
        }

        public Template Template(string name)
        {
            ulong found;
            using (var scratch = new Scratch()) Check(Native.sbvm_program_template(Handle, scratch.Text(name), &found));
            return new Template(found);
        }

        public Variant Variant(string name)
        {
            ulong found;
            using (var scratch = new Scratch()) Check(Native.sbvm_program_variant(Handle, scratch.Text(name), &found));
            return new Variant(found);
        }

        /// <summary>The names of its actions and checks.</summary>
        public string[] Actions()
        {
            SbvmActionInfo* all;
            UIntPtr count;
            Check(Native.sbvm_program_actions(Handle, &all, &count));
            var items = all;
            return Results.Take(all, count, at => Results.Read(items[at].name));
        }

        /// <summary>The names of its templates, entities and relationships, in source order.</summary>
        public string[] Declarations()
        {
            SbvmDeclaration* all;
            UIntPtr count;
            Check(Native.sbvm_program_declarations(Handle, &all, &count));
            var items = all;
            return Results.Take(all, count, at => Results.Read(items[at].name));
        }

        /// <summary>The names of the fields that the world expects the game to set.</summary>
        public string[] Inputs() => FieldsOf(null).Select(it => it.Key).Distinct().ToArray();
    }
}
