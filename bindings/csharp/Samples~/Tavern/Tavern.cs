// An evening in a tavern. Run it with the path of examples/tavern.

using System;
using Sbvm;

static class Tavern
{
    static void Main(string[] arguments)
    {
        using (var program = Sbvm.Program.CompilePath(arguments[0]))
        using (var world = new World(program))
        {
            world.Spawn("Patron", 3);
            var thirst = program.Field<long>("thirst");
            world.OnAction(program.Action("Drink"), patrons =>
            {
                for (int i = 0; i < patrons.Count; i++) patrons.Set(i, thirst, patrons.Get(i, thirst) - 1);
            });

            var sing = program.Action("Sing");
            for (int minute = 0; minute < 8; minute++)
            {
                foreach (var it in world.Tick(TimeSpan.FromMinutes(1)))
                {
                    if (it.Kind == EventKind.Started && it.Action == sing)
                        Console.WriteLine($"{it.Entity} sings {it.Arguments.Get<string>("song")}");
                }
            }
        }
    }
}
