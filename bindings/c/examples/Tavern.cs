// An evening in a tavern, through P/Invoke. Run it with the path of examples/tavern.

using System;
using System.Runtime.InteropServices;

static unsafe class Sbvm
{
    public enum EventKind : uint { Started, Halted, Entered }

    public struct Value
    {
        public IntPtr Name;
        public uint Type;
        public long Integer;
        public double Number;
        public ulong Entity;
        public IntPtr Text;
        public Value* Items;
        public UIntPtr Count;
    }

    public struct Event
    {
        public EventKind Kind;
        public ulong Entity, Action, Ticket;
        public Value* Arguments;
        public UIntPtr ArgumentCount;
        public IntPtr Arc, State;
        public ulong Relationship;
    }

    const UnmanagedType Utf8 = UnmanagedType.LPUTF8Str, Bool = UnmanagedType.I1;

    [DllImport("sbvm")] static extern IntPtr sbvm_last_error();
    [DllImport("sbvm")] public static extern int sbvm_program_compile_path(
        [MarshalAs(Utf8)] string path, void* limits, UIntPtr limitCount, out ulong program, IntPtr* warnings);
    [DllImport("sbvm")] public static extern int sbvm_program_action(
        ulong program, [MarshalAs(Utf8)] string name, out ulong action);
    [DllImport("sbvm")] public static extern int sbvm_program_field(
        ulong program, [MarshalAs(Utf8)] string name, out ulong field);
    [DllImport("sbvm")] public static extern int sbvm_program_free(ulong program);
    [DllImport("sbvm")] public static extern int sbvm_world_new(
        ulong program, ulong seed, ulong startMillis, void* calendar, out ulong world);
    [DllImport("sbvm")] public static extern int sbvm_world_tick(
        ulong world, ulong elapsedNanos, out Event* events, out UIntPtr count);
    [DllImport("sbvm")] public static extern int sbvm_world_free(ulong world);
    [DllImport("sbvm")] public static extern int sbvm_spawn(
        ulong world, [MarshalAs(Utf8)] string template, Value* overrides, UIntPtr overrideCount,
        [Out] ulong[] entities, UIntPtr count);
    [DllImport("sbvm")] public static extern int sbvm_get_int(ulong world, ulong entity, ulong field, out long value);
    [DllImport("sbvm")] public static extern int sbvm_set_int(ulong world, ulong entity, ulong field, long value);
    [DllImport("sbvm")] public static extern int sbvm_complete(
        ulong world, ulong* tickets, UIntPtr count, [MarshalAs(Bool)] bool succeeded, byte* accepted);

    public static void Must(int status)
    {
        if (status != 0) throw new InvalidOperationException(Marshal.PtrToStringUTF8(sbvm_last_error()));
    }
}

static unsafe class Tavern
{
    const ulong MinuteNanos = 60000000000;

    static void Main(string[] arguments)
    {
        ulong program, world, drink, thirst;
        Sbvm.Must(Sbvm.sbvm_program_compile_path(arguments[0], null, UIntPtr.Zero, out program, null));
        Sbvm.Must(Sbvm.sbvm_program_action(program, "Drink", out drink));
        Sbvm.Must(Sbvm.sbvm_program_field(program, "thirst", out thirst));
        Sbvm.Must(Sbvm.sbvm_world_new(program, 0, 0, null, out world));
        var patrons = new ulong[3];
        Sbvm.Must(Sbvm.sbvm_spawn(world, "Patron", null, UIntPtr.Zero, patrons, (UIntPtr)patrons.Length));

        for (int minute = 0; minute < 8; minute++)
        {
            Sbvm.Event* events;
            UIntPtr count;
            Sbvm.Must(Sbvm.sbvm_world_tick(world, MinuteNanos, out events, out count));
            for (Sbvm.Event* it = events; it < events + (int)count; it++)
            {
                if (it->Kind != Sbvm.EventKind.Started) continue;
                if (it->Action == drink)
                {
                    long left;
                    Sbvm.Must(Sbvm.sbvm_get_int(world, it->Entity, thirst, out left));
                    Sbvm.Must(Sbvm.sbvm_set_int(world, it->Entity, thirst, left - 1));
                    Sbvm.Must(Sbvm.sbvm_complete(world, &it->Ticket, (UIntPtr)1, true, null));
                }
                else
                {
                    string song = Marshal.PtrToStringUTF8(it->Arguments[0].Text);
                    Console.WriteLine($"minute {minute}: a patron sings {song}");
                }
            }
        }

        Sbvm.Must(Sbvm.sbvm_world_free(world));
        Sbvm.Must(Sbvm.sbvm_program_free(program));
    }
}
