// Unity reloads scripts by unloading their domain, whose worlds may not have been disposed of. Only Mono runs this.

using System;
using Sbvm;

sealed class Unload : MarshalByRefObject
{
    static World world;

    public void Play()
    {
        var program = Program.Compile("template Ant { uses behaviors: Live } behavior Live { March }");
        world = new World(program);
        world.SetThreads(2);
        world.Spawn("Ant", 50000);
        world.OnAction(program.Action("March"), ants => ants.SetAll(Progress.Success));
        for (int frame = 0; frame < 20; frame++) world.Tick(1);
    }

    static void Main()
    {
        for (int reload = 0; reload < 3; reload++)
        {
            var domain = AppDomain.CreateDomain("scripts");
            ((Unload)domain.CreateInstanceAndUnwrap(typeof(Unload).Assembly.FullName, nameof(Unload))).Play();
            AppDomain.Unload(domain);
        }
    }
}
