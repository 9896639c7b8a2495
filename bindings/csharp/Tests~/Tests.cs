// Uses the library rightly and wrongly. `.ci/csharp` runs it under Mono and .NET 8.

using System;
using System.Collections.Generic;
using System.Linq;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Sbvm;

sealed class Tests : IDisposable
{
    const string Story = @"
        enum Mood { calm, cross }
        event Hit
        location Inn { }
        template Guard {
            health: 100, pace: 1.5, armed: false, mood: calm, post: Inn, band: [entity], nap: 5s, wakes: 06:00
            kit: { rope: 1 }
            uses behaviors: [{ tree: Duty, priority: high }] uses schedule: Day
            ---past A déserteur. ---
        }
        schedule Day { block { 00:00 - 06:00, place: ""wall"" } }
        life_arc Career { state green { on enter { Guard.armed: false } on fame > 3 -> known } state known { } }
        behavior Duty { choose {
            on(Hit) { Flinch }
            if(health < 20) { Flee(pace: pace, cry: ""Zoë!"") }
            then { Sees(within: health) Shout }
            then { Walk(to: post, paces: health) Look }
        } }";

    static readonly TimeSpan Second = TimeSpan.FromSeconds(1);

    readonly Program program = Compile(Story);
    readonly World world;
    readonly Entity[] guards;
    readonly Field<long> health;
    readonly ActionId walk;

    Tests()
    {
        world = new World(program);
        guards = world.Spawn("Guard", 2);
        health = program.Field<long>("health");
        walk = program.Action("Walk");
    }

    public void Dispose()
    {
        world.Dispose();
        program.Dispose();
    }

    static Program Compile(string story)
    {
        using (var compiler = new Compiler()) return compiler.MarkCheck("Sees").Compile(story);
    }

    static void Expect(bool holds, [CallerLineNumber] int line = 0)
    {
        if (!holds) throw new InvalidProgramException($"Tests.cs:{line} does not hold");
    }

    static T Throws<T>(Action call, [CallerLineNumber] int line = 0) where T : Exception
    {
        try { call(); } catch (T exception) { return exception; }
        throw new InvalidProgramException($"Tests.cs:{line} does not throw");
    }

    static void Fails(ErrorKind kind, Action call, [CallerLineNumber] int line = 0) => Expect(Throws<SbvmException>(call, line).Kind == kind, line);

    public void TestCompiling()
    {
        Expect(program.Warnings.Single().Message.Contains("fame") && program.Inputs().Single() == "fame");
        Expect(program.Actions().Length == 6 && program.Declarations()[1] == "Guard");
        var error = Throws<SbvmException>(() => Program.Compile("template T {\n a 1 }")).Diagnostics.Single();
        Expect(error.IsError && error.Line == 2 && error.Column == 4 && error.ToString().Contains("a 1"));
        using (var compiler = new Compiler(Limits.Untrusted()).Strict())
        {
            Fails(ErrorKind.InvalidSource, () => compiler.Compile(Story));
            compiler.Link("T", "B").Attach("L", "T").Optimize(false).Portable();
            using (var other = compiler.Compile("template T { } behavior B { Go } life_arc L { state s { } }"))
            using (var there = new World(other))
            {
                there.Spawn("T");
                Expect(there.Tick(Second).Count == 2);
                Fails(ErrorKind.Limit, () => there.Spawn("T", 70000));
            }
            Fails(ErrorKind.InvalidFile, () => compiler.CompileSbir(new byte[9]));
        }
        Program.Load(program.ToImage()).Dispose();
        Fails(ErrorKind.UnknownName, () => Program.Load(program.ToImage(), new Limits().With("entitys", 1)));
        Fails(ErrorKind.Io, () => Program.CompilePath("no/such/project"));
    }

    public void TestImagesAndListings()
    {
        var image = program.ToImage();
        var pinned = GCHandle.Alloc(image, GCHandleType.Pinned);
        using (var same = Program.LoadInPlace(pinned.AddrOfPinnedObject(), image.Length))
            Expect(same.Disassembly().Contains("Duty") && same.Events().Single() == "Hit" && same.Prose("Guard", "past") == "A déserteur.");
        pinned.Free();
        using (var compiler = new Compiler())
        using (var other = compiler.CompileSbir(compiler.CompileToSbir(new Dictionary<string, string> { ["w.sb"] = "event Bell" })))
            Expect(other.Events().Single() == "Bell");
        world.SetEngine(Engine.Jit);
        Expect(program.JitReport().Compiled > 0 && Program.LibraryVersion.Split('.').Length == 3);
    }

    public void TestTheClockUserDataAndCosts()
    {
        world.SetProfiling(true);
        for (int frame = 0; frame < 600; frame++) world.Tick(1 / 60.0);
        Expect(world.Date().SinceMidnight == TimeSpan.FromSeconds(10) && world.Date().Weekday == "monday" && world.Date().DayOfMonth == 1);
        Throws<ArgumentOutOfRangeException>(() => world.Tick(double.NaN));
        world.SetColumn("Guard", health, new long[] { 5, 50 });
        world.Tick(1);
        Expect(world.Profile().Any(it => it.Name == "Duty" && !it.IsArc) && world.Wakeups().Any(it => it.Field == "health" && it.Tested > 0));
        world.SetUserData(new byte[] { 4, 2 });
        world.SetPaused(guards[1], true);
        using (var edited = Compile(Story.Replace("pace: 1.5", "pace: 2.5").Replace("{ Flinch }", "{ wait(9s) }")))
        using (var other = new World(edited))
        {
            other.Restore(world.Save());
            Expect(other.UserData()[1] == 2 && other.IgnoredEdits().Single().Contains("pace") && other.IsPaused(guards[1]) && other.MemoryBytes() > 0);
            other.Send(guards[0], edited.Event("Hit"));
            other.Tick(1);
            Expect(other.WaitingUntil(guards[0]) == TimeSpan.FromSeconds(20) && other.WaitingUntil(guards[1]) == null);
        }
    }

    public void TestBatchesAfterTheTick()
    {
        world.SetBatched(walk);
        world.SetColumn("Guard", program.Field<double>("pace"), new[] { 1.0, 2.0 });
        world.SetColumn("Guard", program.Field<bool>("armed"), new[] { false, true });
        world.SetColumn("Guard", program.Field<Entity>("post"), guards);
        Expect(world.Get(guards[1], program.Field<double>("pace")) == 2 && world.Get(guards[1], program.Field<bool>("armed")));
        world.Tick(1);
        var starts = world.Batches().Single();
        Expect(starts.Action == walk && starts.Count == 2 && starts[1] == guards[1] && starts.Key(1) == -1 && world.Complete(starts.Ticket(0)));
        Expect(starts.Argument("to").Entity(1) == guards[1]);
        world.Tick(1);
        Throws<InvalidOperationException>(() => starts.Key(0));
    }

void RoundTrip<T>(string name, T value)
    {
        world.Set(guards[0], program.Field<T>(name), value);
        Expect(world.Get(guards[0], program.Field<T>(name)).Equals(value));
    }

    public void TestTypedFields()
    {
        RoundTrip("health", -7L);
        RoundTrip("pace", 2.5);
        RoundTrip("armed", true);
        RoundTrip("mood", "cross");
        RoundTrip("post", guards[1]);
        RoundTrip("nap", TimeSpan.FromMinutes(3));
        RoundTrip("wakes", new TimeOfDay(TimeSpan.FromHours(7)));
        RoundTrip<object>("mood", new Symbol("calm"));
        world.Set(guards[1], program.Field<bool>("armed"), true);
        world.Set(guards[1], program.Field<Entity>("post"), Entity.Nobody);
        Expect(world.Get(guards[1], program.Field<bool>("armed")) && world.Get(guards[1], program.Field<Entity>("post")) == Entity.Nobody);

        var laden = world.Spawn("Guard", new Dictionary<string, object> { ["kit"] = new Dictionary<string, object> { ["rope"] = 4 }, ["band"] = guards });
        Expect(((Dictionary<string, object>)world.Get(laden, program.Field<object>("kit")))["rope"].Equals(4L));
        Expect(world.Get(laden, program.Field<Entity[]>("band")).SequenceEqual(guards));

        Fails(ErrorKind.WrongType, () => program.Field<double>("health"));
        Fails(ErrorKind.WrongType, () => program.Field<int>("health"));
        Fails(ErrorKind.UnknownName, () => program.Field<long>("helth"));
        Fails(ErrorKind.InvalidValue, () => world.Set(laden, program.Field<double>("pace"), double.NaN));
        var loop = new object[1];
        loop[0] = loop;
        Fails(ErrorKind.Limit, () => world.Set(laden, program.Field<object>("band"), loop));
        Throws<ArgumentException>(() => world.Find("Inn\0"));
        world.Despawn(laden);
        Expect(!world.IsAlive(laden) && world.Entities("Guard").SequenceEqual(guards));
        Fails(ErrorKind.StaleEntity, () => world.Get(laden, health));
    }

    public void TestBulkCalls()
    {
        long[] healths = { 1, 2, 3 };
        var paces = new double[2];
        var armed = new bool[2];
        var posts = new Entity[2];
        using (var group = new Group(guards[1]))
        {
            group.Add(guards[0]);
            world.Set(group, health, new[] { 5, 6, 7 });
            world.Set(group, program.Field<double>("pace"), new[] { 0.5f, 4f });
            world.Set(group, program.Field<bool>("armed"), new[] { true, false });
            world.Set(group, program.Field<Entity>("post"), guards);
            world.Set(guards, health, healths, 1);
            world.Get(guards, health, healths);
            world.Get(guards, program.Field<double>("pace"), paces);
            world.Get(guards, program.Field<bool>("armed"), armed);
            world.Get(guards, program.Field<Entity>("post"), posts);
            Expect(healths.SequenceEqual(new long[] { 1, 5, 3 }) && paces[0] == 4 && !armed[0] && armed[1] && posts[0] == guards[1]);
            Throws<ArgumentOutOfRangeException>(() => world.Set(group, health, new long[1]));
            Throws<ArgumentOutOfRangeException>(() => world.Get(guards, health, new long[1]));
            group.SwapRemove(0);
            Expect(group.IndexOf(guards[0]) == 0 && group.IndexOf(guards[1]) == -1);
        }
        world.SetLists(guards, program.Field<Entity[]>("band"), guards, new[] { 0, 1 });
        Expect(world.Get(guards[1], program.Field<Entity[]>("band")).Single() == guards[0]);
    }

    public void TestEventsAndTickets()
    {
        var events = world.Tick(Second);
        var start = events[2];
        Expect(events.Count == 4 && events[0].Enters("Career", "green") && !events[0].Enters("Career", "gree") && events[1].State == "green");
        Expect(start.Action == walk && start.Arguments.Entity("to") == world.Find("Inn") && start.Arguments.Int("paces") == 100);
        Fails(ErrorKind.WrongType, () => start.Arguments.Float("paces"));
        Fails(ErrorKind.UnknownName, () => start.Arguments.Int("pace"));
        Throws<ArgumentOutOfRangeException>(() => events[4].ToString());

        var late = events[3].Ticket;
        world.Set(guards[1], health, 1);
        events = world.Tick(Second);
        Expect(events[0].Kind == EventKind.Halted && events[1].Arguments.Get<string>("cry") == "Zoë!");
        Throws<InvalidOperationException>(() => start.Arguments.Int("paces"));
        Expect(world.Complete(start.Ticket) && !world.Complete(late));
        world.Send(guards[1], program.Event("Hit"));
        world.Tick(Second);
        Expect(world.RunningAction(guards[0]) == "Look" && world.RunningAction(guards[1]) == "Flinch" && world.Now.Seconds == 3);

        events = world.Tick(Second);
        world.Dispose();
        Throws<InvalidOperationException>(() => events[0].ToString());
        Throws<ObjectDisposedException>(() => world.Tick(Second));
    }

    public void TestHandlers()
    {
        var kept = default(Batch);
        var told = new List<string>();
        world.OnCheck(program.Action("Sees"), checks =>
        {
            for (int at = 0; at < checks.Count; at++) checks.Answer(at, checks[at] == guards[1] && checks.Arguments(at).Int("within") == 100);
        });
        world.OnHalt((entity, action) => told.Add(action == walk ? "halt" : "other"));
        world.OnAction(walk, batch =>
        {
            kept = batch;
            told.Add($"{batch.IsPoll} {batch.Argument("paces").Int(0)}");
            Fails(ErrorKind.Reentered, () => world.Despawn(guards[0]));
            Fails(ErrorKind.Reentered, () => world.Tick(Second));
            Fails(ErrorKind.WrongType, () => batch.Argument("to").Float(0));
            batch.Set(0, health, batch.Get(0, health) - 50);
            batch.SetProgress(0, Progress.Running);
        });
        world.OnAction(program.Action("Flee"), batch =>
        {
            told.Add(batch.Argument("cry").Get<string>(0));
            batch.Spawn(0, "Guard");
        });
        for (int tick = 0; tick < 3; tick++) world.Tick(Second);
        Expect(string.Join(", ", told) == "False 100, True 50, halt, Zoë!" && world.RunningAction(guards[1]) == "Shout");
        Expect(world.Spawned().Single().Key == guards[0]);
        Throws<InvalidOperationException>(() => kept.Defer(0));
    }

    public void TestAHandlerThatThrowsOnAnotherThread()
    {
        world.Spawn("Guard", 5000);
        world.SetThreads(2);
        world.SetEngine(Engine.Jit);
        world.OnAction(walk, batch => { throw new FormatException(); });
        Throws<FormatException>(() => world.Tick(Second));
        Expect(world.LastEvents.Count == 5002 && world.RunningAction(guards[0]) == null);
        world.OnAction(walk, batch => world.Dispose());
        world.SetThreads(1);
        world.Tick(Second);
        Throws<ObjectDisposedException>(() => world.Tick(Second));
    }

    public void TestQueriesSavesAndCalendars()
    {
        world.Watch(guards[0]);
        world.Record(10, guards[1]);
        world.Tick(Second);
        Expect(world.Report("Keep").Contains("Guard#"));
        Expect(world.NameOf(guards[0]) == "Guard" && world.Prose(guards[0], "past") == "A déserteur." && world.Prose(guards[0], "x") == null);
        Expect(world.Arcs(guards[0])["Career"] == "green" && world.ScheduleBlock(guards[0])["place"].Equals("wall"));
        Expect(world.Explain(guards[0]).Contains("Walk"));
        var feud = world.Relate("Feud", guards);
        Expect(world.Relationships(guards[0], guards[1]).Single() == feud && world.Participants(feud)[1].Entity == guards[1]);

        var snapshot = world.Save();
        world.Despawn(guards[0]);
        Fails(ErrorKind.InvalidFile, () => world.Restore(new byte[3]));
        Expect(world.Restore(snapshot).Length == 0);
        world.SetPaused(guards[1], true);
        Array.ForEach(guards, world.Reissue);
        Expect(world.Tick(Second).Count == 1);
        using (var patched = Compile(Story.Replace("Look", "Listen"))) Expect(world.Reload(patched).Single().Contains("`Duty`"));

        var calendar = new Calendar(TimeSpan.FromHours(10), "Starday");
        Fails(ErrorKind.Calendar, () => new World(program, calendar: calendar));
        using (var other = new World(program, 1, Second, calendar.AddMonth("Rime", 5, "Frost"))) Expect(other.Now == Second);
    }

    public void TestASteadyTickMakesNoGarbage()
    {
        var crowd = guards.Concat(world.Spawn("Guard", 2000)).ToArray();
        var healths = new int[crowd.Length];
        var tickets = new Ticket[crowd.Length];
        int waiting = 0;
        long work = 0;
        world.OnHalt((entity, action) => work++);
        world.OnCheck(program.Action("Sees"), checks => checks.Answer(0, checks.Arguments(0).Int("within") == 21));
        world.OnAction(walk, batch =>
        {
            work += batch.Argument("paces").Int(0) + batch.Get(0, health);
            batch.DeferAll(tickets, waiting);
            waiting += batch.Count;
        });
        using (var group = new Group(crowd))
        {
            var allocated = new long[2];
            for (int round = 0; round < 2; round++)
            {
                allocated[round] = GC.GetAllocatedBytesForCurrentThread();
                for (int tick = 0; tick < 30; tick++)
                {
                    for (int at = 0; at < healths.Length; at++) healths[at] = 15 + (at + tick) % 15;
                    world.Set(group, health, healths);
                    world.Complete(tickets, waiting);
                    waiting = 0;
                    foreach (var it in world.Tick(Second))
                    {
                        if (it.Kind == EventKind.Started && world.Get(it.Entity, health) > 20) world.Complete(it.Ticket);
                    }
                }
                allocated[round] = GC.GetAllocatedBytesForCurrentThread() - allocated[round];
            }
            Expect(work > 10000 && allocated[1] == 0);
        }
        long before = GC.GetAllocatedBytesForCurrentThread();
        Expect(world.Save().Length <= GC.GetAllocatedBytesForCurrentThread() - before);
    }

    public void TestKeysAndPoints()
    {
        const string Wolves = @"
            enum Mood { calm, cross }
            action Look instant
            action Chase(whom: entity, to: point)
            template Wolf { position: point, mood: calm, seen: [entity], uses behaviors: Hunt }
            behavior Hunt { then {
                every(1h) { Look }
                find(one in seen: distance(self, one) < 6.0) { Chase(whom: one, to: one.position) }
            } }";
        using (var wild = Program.Compile(Wolves))
        using (var forest = new World(wild))
        {
            var position = wild.Field<Point>("position");
            var first = forest.Spawn(wild.Template("Wolf"), 0);
            forest.SetKey(forest.Spawn("Wolf"), 2);
            forest.Set(Entity.ByKey(0), wild.Field<string>("mood"), wild.Variant("cross"));
            forest.SetByKey(position, new[] { new Point(0, 0), new Point(float.NaN, 0), new Point(3, 4) });
            Expect(forest.Get(first, wild.Field<string>("mood")) == "cross" && (int)forest.Get(Entity.ByKey(2), position).Y == 4);
            Expect(forest.KeyOf(first) == 0 && forest.Find(0) == first && forest.Find(1) == Entity.Nobody);

            var seen = wild.Field<Entity[]>("seen");
            forest.OnAction(wild.Action("Look"), batch => batch.SetLists(seen, new[] { Entity.ByKey(batch.Key(1)) }, new[] { 1, 1 }));
            var started = forest.Tick(Second)[0];
            Expect(started.Key == 0 && (int)started.Arguments.Point("to").X == 3);
            forest.Complete(0);
            Expect(!forest.Complete(started.Ticket));
        }
    }

    public void TestActionsSideBySide()
    {
        using (var trail = Program.Compile("template Scout { miles: 0, uses behaviors: Go } behavior Go { then { race { Walk, Talk }, Rest } }"))
        using (var hills = new World(trail))
        {
            var scout = hills.Spawn(trail.Template("Scout"), 4);
            var miles = trail.Field<long>("miles");
            int halted = -1;
            hills.OnHalt((entity, action) => halted = World.HaltedChannel);
            hills.OnAction(trail.Action("Talk"), batch =>
            {
                batch.SetMany(miles, new long[] { batch.Channel + 10 });
                batch.Defer(0);
            });
            Expect(hills.Tick(Second)[0].Channel == 0 && hills.Get(scout, miles) == 11);
            hills.Complete(4);
            Expect(string.Join(" ", hills.RunningActions(scout)) == "Walk Talk");
            hills.Complete(4, 0);
            hills.Tick(Second);
            Expect(halted == 1 && hills.RunningActions(scout).Single() == "Rest");
        }
    }

    public void TestNativeCodeCallsOnlyMarkedStaticMethods()
    {
        var fields = typeof(World).Assembly.GetType("Sbvm.Callbacks").GetFields(BindingFlags.Public | BindingFlags.Static);
        var methods = fields.Select(field => ((Delegate)field.GetValue(null)).Method).ToArray();
        Expect(methods.Length == 3 && methods.All(it => it.IsStatic && it.GetCustomAttributes(false).Single().GetType().Name == "MonoPInvokeCallbackAttribute"));
    }

    static void Main()
    {
        var tests = typeof(Tests).GetMethods().Where(it => it.Name.StartsWith("Test", StringComparison.Ordinal)).ToArray();
        foreach (var test in tests)
        {
            using (var fixture = new Tests()) test.Invoke(fixture, null);
        }
        Console.WriteLine($"{tests.Length} tests pass");
    }
}
