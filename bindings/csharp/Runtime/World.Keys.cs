using System;
using Sbvm.Interop;

namespace Sbvm
{
    // Keys: the game's own numbers for its entities. `Entity.ByKey` names one in reads, writes, sends and despawns.
    public sealed unsafe partial class World
    {
        const int AnyChannel = 0xFF;

        /// <summary>Spawns an entity with a key, which is saved with it and is free again once it is despawned.</summary>
        public Entity Spawn(Template template, int key)
        {
            ulong entity;
            Check(Native.sbvm_spawn_keyed(Handle, template.Bits, unchecked((uint)key), &entity));
            return new Entity(entity);
        }

        /// <summary>-1 takes its key away.</summary>
        public void SetKey(Entity entity, int key) => Check(Native.sbvm_set_key(Handle, entity.Bits, unchecked((uint)key)));

        /// <summary>-1 if it has none, or is gone.</summary>
        public int KeyOf(Entity entity)
        {
            uint key;
            Check(Native.sbvm_key(Handle, entity.Bits, &key));
            return unchecked((int)key);
        }

        /// <summary>The entity with this key, or nobody.</summary>
        public Entity Find(int key)
        {
            ulong entity;
            Check(Native.sbvm_find_key(Handle, unchecked((uint)key), &entity));
            return new Entity(entity);
        }

        /// <summary>Ends the action that the entity with this key has pending. If it has several, this ends none.</summary>
        public void Complete(int key, bool succeeded = true) => Complete(key, AnyChannel, succeeded);

        /// <summary>Ends the action that the entity with this key has pending on one channel.</summary>
        public void Complete(int key, int channel, bool succeeded = true) =>
            Check(Native.sbvm_complete_keys(Handle, (uint*)&key, (UIntPtr)1, checked((byte)channel), Convert.ToByte(succeeded)));

        /// <summary>Writes everyone who has a key and such a field, from an array that keys index.</summary>
        public void SetByKey(Field<Point> field, Point[] values)
        {
            fixed (Point* what = values) WriteByKey(field.Bits, SbvmElement.Point3, what, values);
        }

        public void SetByKey(Field<long> field, int[] values)
        {
            fixed (int* what = values) WriteByKey(field.Bits, SbvmElement.Int32, what, values);
        }

        public void SetByKey(Field<long> field, long[] values)
        {
            fixed (long* what = values) WriteByKey(field.Bits, SbvmElement.Int64, what, values);
        }

        public void SetByKey(Field<double> field, float[] values)
        {
            fixed (float* what = values) WriteByKey(field.Bits, SbvmElement.Float32, what, values);
        }

        public void SetByKey(Field<double> field, double[] values)
        {
            fixed (double* what = values) WriteByKey(field.Bits, SbvmElement.Float64, what, values);
        }

        void WriteByKey(ulong field, SbvmElement element, void* first, Array values) =>
            Check(Native.sbvm_set_by_key(Handle, field, (uint)element, first, Arrays.Count(values, Arrays.All)));
    }
}
