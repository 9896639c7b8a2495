using System;
using System.Collections.Generic;
using Sbvm.Interop;

namespace Sbvm
{
    /// <summary>What runs a world's code. All give the same results.</summary>
    public enum Engine { Auto, Interpreter, Jit }

    /// <summary>
    /// Entities and their state. Use it from one thread at a time. A `count` takes the first items of arrays, so that
    /// they can be reused.
    /// </summary>
    public sealed unsafe partial class World : Resource
    {
        /// <summary>Its first tick runs at <paramref name="start"/> after the start of day 0.</summary>
        public World(Program program, ulong seed = 0, TimeSpan start = default(TimeSpan), Calendar calendar = null)
        {
            if (program == null) throw new ArgumentNullException(nameof(program));
            ulong made;
            using (var scratch = new Scratch())
            {
                var own = calendar?.Write(scratch) ?? default(SbvmCalendar);
                program.Check(Native.sbvm_world_new(program.Handle, seed, checked((ulong)Values.Millis(start)), calendar == null ? null : &own, &made));
            }
            Handle = made;
            lastTick = new Lender { Owner = this };
        }

        internal override void Free(ulong taken)
        {
            lastTick.Recall();
            Check(Native.sbvm_world_free(taken));
            Threads.Note(taken, false);
            callbacks?.Dispose();
        }

        public void SetEngine(Engine engine) => Check(Native.sbvm_world_set_engine(Handle, (uint)engine));

        /// <summary>Spreads ticks and large writes over threads of the world's own. Handlers then run on several at once.</summary>
        public void SetThreads(int threads)
        {
            Check(Native.sbvm_world_set_threads(Handle, unchecked((uint)threads)));
            Threads.Note(Handle, threads > 1);
        }

        /// <summary>The date at which the next tick runs.</summary>
        public Date Date()
        {
            SbvmDate* date;
            Check(Native.sbvm_world_date(Handle, &date));
            return Results.Take(date, new Date(date));
        }

        /// <summary>When the next tick runs, since the start of day 0.</summary>
        public TimeSpan Now
        {
            get
            {
                ulong millis, ticks;
                Check(Native.sbvm_world_clock(Handle, &millis, &ticks));
                return Values.Span((long)millis);
            }
        }

        public Entity Spawn(string template, IReadOnlyDictionary<string, object> overrides = null) => Spawn(template, 1, overrides)[0];

        public Entity[] Spawn(string template, int count, IReadOnlyDictionary<string, object> overrides = null)
        {
            var spawned = new Entity[count];
            using (var scratch = new Scratch())
            {
                var first = Values.WriteNamed(scratch, overrides);
                fixed (Entity* all = spawned) Check(Native.sbvm_spawn(Handle, scratch.Text(template), first.items, first.count, (ulong*)all, (UIntPtr)count));
            }
            return spawned;
        }

        /// <summary>What handlers spawned in the last tick: who asked, and the new entity.</summary>
        public KeyValuePair<Entity, Entity>[] Spawned()
        {
            SbvmSpawned* all;
            UIntPtr count;
            Check(Native.sbvm_world_spawned(Handle, &all, &count));
            var items = all;
            return Results.Take(all, count, at => new KeyValuePair<Entity, Entity>(new Entity(items[at].asker), new Entity(items[at].entity)));
        }

        /// <summary>The next tick tells of the action that this halts.</summary>
        public void Despawn(Entity entity) => Check(Native.sbvm_despawn(Handle, (ulong*)&entity, (UIntPtr)1));

        public bool IsAlive(Entity entity)
        {
            bool isAlive;
            Check(Native.sbvm_is_alive(Handle, entity.Bits, &isAlive));
            return isAlive;
        }

        /// <summary>The declared entity or relationship with this name.</summary>
        public Entity Find(string name)
        {
            ulong entity;
            using (var scratch = new Scratch()) Check(Native.sbvm_find(Handle, scratch.Text(name), &entity));
            return new Entity(entity);
        }

        /// <summary>A template's entities, or all but relationships and their sides.</summary>
        public Entity[] Entities(string template = null)
        {
            ulong* all;
            UIntPtr count;
            using (var scratch = new Scratch()) Check(Native.sbvm_entities(Handle, scratch.Text(template), &all, &count));
            return Results.Take(all, count);
        }

        /// <summary>The event is true during the entity's next tick.</summary>
        public void Send(Entity entity, EventId sent) => Check(Native.sbvm_send(Handle, (ulong*)&entity, (UIntPtr)1, sent.Bits));

        public void Send(Entity[] entities, EventId sent, int count = Arrays.All)
        {
            fixed (Entity* all = entities) Check(Native.sbvm_send(Handle, (ulong*)all, Arrays.Count(entities, count), sent.Bits));
        }

        public void SetPaused(Entity entity, bool paused) => Check(Native.sbvm_set_paused(Handle, (ulong*)&entity, (UIntPtr)1, Convert.ToByte(paused)));

        public bool IsPaused(Entity entity)
        {
            bool isPaused;
            Check(Native.sbvm_is_paused(Handle, entity.Bits, &isPaused));
            return isPaused;
        }

/// <summary>Ticks an entity only every <paramref name="period"/> ticks.</summary>
        public void SetTickPeriod(Entity entity, int period) => Check(Native.sbvm_set_tick_period(Handle, (ulong*)&entity, (UIntPtr)1, checked((uint)period)));

        /// <summary>Has the next tick hand out an entity's running action again, with a new ticket. It is meant for after a restore.</summary>
        public void Reissue(Entity entity) => Check(Native.sbvm_reissue(Handle, (ulong*)&entity, (UIntPtr)1));

        /// <summary>A snapshot of all state.</summary>
        public byte[] Save()
        {
            byte* bytes;
            UIntPtr count;
            Check(Native.sbvm_world_save(Handle, &bytes, &count));
            return Results.Take(bytes, count);
        }

        /// <summary>Replaces all state with a snapshot's, and says what did not carry over.</summary>
        public string[] Restore(byte[] snapshot)
        {
            SbvmChange* changes;
            UIntPtr count;
            fixed (byte* bytes = snapshot) Check(Native.sbvm_world_restore(Handle, bytes, Arrays.Count(snapshot, Arrays.All), &changes, &count));
            return Messages(changes, count);
        }

        /// <summary>Goes on with another version of the program, and says what did not carry over.</summary>
        public string[] Reload(Program program)
        {
            if (program == null) throw new ArgumentNullException(nameof(program));
            SbvmChange* changes;
            UIntPtr count;
            Check(Native.sbvm_world_reload(Handle, program.Handle, &changes, &count));
            GC.KeepAlive(program);
            return Messages(changes, count);
        }

        /// <summary>The fields whose first value was edited, as of the last restore or reload. Entities keep their values.</summary>
        public string[] IgnoredEdits()
        {
            SbvmChange* changes;
            UIntPtr count;
            Check(Native.sbvm_world_ignored_edits(Handle, &changes, &count));
            return Messages(changes, count);
        }

        /// <summary>Copies bytes of the game's own, which snapshots carry along.</summary>
        public void SetUserData(byte[] data)
        {
            fixed (byte* bytes = data) Check(Native.sbvm_world_set_user_data(Handle, bytes, Arrays.Count(data, Arrays.All)));
        }

        public byte[] UserData()
        {
            byte* bytes;
            UIntPtr count;
            Check(Native.sbvm_world_user_data(Handle, &bytes, &count));
            return Results.Take(bytes, count);
        }

static string[] Messages(SbvmChange* changes, UIntPtr count) => Results.Take(changes, count, at => Results.Read(changes[at].message));
    }
}
