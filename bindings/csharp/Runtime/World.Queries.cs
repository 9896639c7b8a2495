using System;
using System.Collections.Generic;
using Sbvm.Interop;

namespace Sbvm
{
    /// <summary>One participant of a relationship. Its side is the entity with its own fields and arcs there.</summary>
    public struct Participant
    {
        public Entity Entity { get; internal set; }
        public Entity Side { get; internal set; }
        public string Role { get; internal set; }
    }

    // What a game can ask about an entity, and relationships.
    public sealed unsafe partial class World
    {
        /// <summary>The name of an entity's declaration or template, or of a relationship.</summary>
        public string NameOf(Entity entity)
        {
            SbvmText name;
            Check(Native.sbvm_name(Handle, entity.Bits, &name));
            return Results.Take(name);
        }

        /// <summary>The text of an entity's own or inherited prose block, or null.</summary>
        public string Prose(Entity entity, string tag)
        {
            SbvmText text;
            using (var scratch = new Scratch()) Check(Native.sbvm_prose(Handle, entity.Bits, scratch.Text(tag), &text));
            return Results.Take(text);
        }

        /// <summary>Each life arc's state, which is null before the arc's first tick.</summary>
        public Dictionary<string, string> Arcs(Entity entity)
        {
            SbvmArc* all;
            UIntPtr count;
            Check(Native.sbvm_arcs(Handle, entity.Bits, &all, &count));
            var states = new Dictionary<string, string>();
            for (int at = 0; at < (int)count; at++) states[Results.Read(all[at].name)] = Results.Read(all[at].state);
            return Results.Take(all, states);
        }

        /// <summary>The names of all that an entity is doing, by channel.</summary>
        public string[] RunningActions(Entity entity)
        {
            SbvmRunningAction* all;
            UIntPtr count;
            Check(Native.sbvm_running_actions(Handle, entity.Bits, &all, &count));
            var items = all;
            return Results.Take(all, count, at => Results.Read(items[at].name));
        }

        /// <summary>The first of those, or null.</summary>
        public string RunningAction(Entity entity)
        {
            SbvmRunningAction* action;
            Check(Native.sbvm_running_action(Handle, entity.Bits, &action));
            return action == null ? null : Results.Take(action, Results.Read(action->name));
        }

        /// <summary>The fields of the block of an entity's schedule that holds now, or null.</summary>
        public Dictionary<string, object> ScheduleBlock(Entity entity)
        {
            SbvmScheduleBlock* block;
            Check(Native.sbvm_schedule_block(Handle, entity.Bits, &block));
            return block == null ? null : Results.Take(block, Values.ReadNamed(block->fields, block->field_count));
        }

        /// <summary>When the `wait` that an entity is in ends, as <see cref="Now"/> counts; or null.</summary>
        public TimeSpan? WaitingUntil(Entity entity)
        {
            SbvmWaiting* waiting;
            Check(Native.sbvm_waiting(Handle, entity.Bits, &waiting));
            if (waiting == null) return null;
            bool isFar = waiting->until_millis >= (ulong)(TimeSpan.MaxValue.Ticks / TimeSpan.TicksPerMillisecond);
            return Results.Take(waiting, isFar ? TimeSpan.MaxValue : Values.Span((long)waiting->until_millis));
        }

/// <summary>Starts or stops recording an entity's walks, so that <see cref="Explain"/> can show them whole.</summary>
        public void Watch(Entity entity, bool on = true) => Check(Native.sbvm_watch(Handle, entity.Bits, Convert.ToByte(on)));

        /// <summary>Why an entity does what it does, for people.</summary>
        public string Explain(Entity entity)
        {
            SbvmText text;
            Check(Native.sbvm_explain(Handle, entity.Bits, &text));
            return Results.Take(text);
        }

        /// <summary>Keeps the last so many ticks for <see cref="Report"/>, and follows these entities. 0 ticks end that.</summary>
        public void Record(uint ticks, params Entity[] followed)
        {
            if (followed == null) throw new ArgumentNullException(nameof(followed));
            fixed (Entity* first = followed)
                Check(Native.sbvm_world_record(Handle, ticks, (ulong*)first, (UIntPtr)followed.Length));
        }

        /// <summary>A page of HTML about what was recorded.</summary>
        public string Report(string title)
        {
            SbvmText html;
            using (var scratch = new Scratch())
                Check(Native.sbvm_world_report(Handle, scratch.Text(title), &html));
            return Results.Take(html);
        }

        /// <summary>Relates entities, in the declared roles; despawning the result ends that. An undeclared name makes a plain bond.</summary>
        public Entity Relate(string name, params Entity[] entities)
        {
            if (entities == null) throw new ArgumentNullException(nameof(entities));
            ulong made;
            using (var scratch = new Scratch())
            {
                var all = (SbvmParticipant*)scratch.Allocate(entities.Length, sizeof(SbvmParticipant));
                for (int at = 0; at < entities.Length; at++) all[at] = new SbvmParticipant { entity = entities[at].Bits };
                Check(Native.sbvm_add_relationship(Handle, scratch.Text(name), all, (UIntPtr)entities.Length, &made));
            }
            return new Entity(made);
        }

        /// <summary>An entity's relationships, oldest first; with <paramref name="other"/>, only those with that one.</summary>
        public Entity[] Relationships(Entity entity, Entity other = default(Entity))
        {
            ulong* all;
            UIntPtr count;
            Check(Native.sbvm_relationships(Handle, entity.Bits, other.Bits, &all, &count));
            return Results.Take(all, count);
        }

        public Participant[] Participants(Entity relationship)
        {
            SbvmParticipant* all;
            UIntPtr count;
            Check(Native.sbvm_participants(Handle, relationship.Bits, &all, &count));
            var items = all;
            return Results.Take(all, count, at => new Participant
            {
                Entity = new Entity(items[at].entity), Side = new Entity(items[at].side), Role = Results.Read(items[at].role),
            });
        }
    }
}
