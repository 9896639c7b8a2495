using System;
using Sbvm.Interop;

namespace Sbvm
{
    /// <summary>The time that a behavior or a life arc took.</summary>
    public sealed class Timing
    {
        public string Name { get; internal set; }
        public bool IsArc { get; internal set; }
        public double Seconds { get; internal set; }
    }

    /// <summary>How often writing a field had a condition tested again, and how many entities that woke.</summary>
    public sealed class Wakeups
    {
        public string Field { get; internal set; }
        public ulong Tested { get; internal set; }
        public ulong Woken { get; internal set; }
    }

    // What a world costs.
    public sealed unsafe partial class World
    {
        public ulong MemoryBytes()
        {
            UIntPtr bytes;
            Check(Native.sbvm_world_memory_bytes(Handle, &bytes));
            return (ulong)bytes;
        }

        /// <summary>Starts or stops timing and counting wake-ups, which slows ticks down. Starting clears the figures.</summary>
        public void SetProfiling(bool on) => Check(Native.sbvm_world_set_profiling(Handle, Convert.ToByte(on)));

        /// <summary>Where the time went while profiling was on, the most first.</summary>
        public Timing[] Profile()
        {
            SbvmTiming* all;
            UIntPtr count;
            Check(Native.sbvm_world_profile(Handle, &all, &count));
            var items = all;
            return Results.Take(all, count, at => new Timing { Name = Results.Read(items[at].name), IsArc = items[at].is_arc, Seconds = items[at].nanos / 1e9 });
        }

        /// <summary>Which written fields woke how many entities while profiling was on, the most first.</summary>
        public Wakeups[] Wakeups()
        {
            SbvmWakeups* all;
            UIntPtr count;
            Check(Native.sbvm_world_wakeups(Handle, &all, &count));
            var items = all;
            return Results.Take(all, count, at => new Wakeups { Field = Results.Read(items[at].field), Tested = items[at].tested, Woken = items[at].woken });
        }
    }
}
